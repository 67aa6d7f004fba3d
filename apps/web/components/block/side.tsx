import type { SideBlockSummary } from "@assay/db/read/forks";
import type { ReactNode } from "react";
import { count } from "../../lib/format.ts";
import { type Fate, FateTable } from "../forks/fates.tsx";
import { sideVerdict } from "../forks/verdict.ts";
import { Hash } from "../hash.tsx";
import { NumberedPager } from "../pager.tsx";
import { StatusPanel } from "../status-panel.tsx";
import { Card, PageHead } from "../ui.tsx";
import { HeaderCard, WorkCard } from "./header.tsx";

export interface SideBlockProps {
  readonly side: SideBlockSummary;
  readonly tipHeight: number;
  readonly fates: readonly Fate[];
  readonly start: number;
  readonly total: number;
}

export function sideBlockTitle(side: SideBlockSummary): string {
  return `${sideVerdict(side).name} block${side.height === undefined ? "" : ` ${count(side.height)}`}`;
}

export function SideBlock({ side, tipHeight, fates, start, total }: SideBlockProps): ReactNode {
  const { header, height, reason, chainwork } = side;
  const { tone, explanation } = sideVerdict(side);
  const actions = (
    <>
      {height !== undefined && height <= tipHeight && (
        <a className="button" href={`/block/${height}`}>
          The active block {count(height)}
        </a>
      )}
      <a className="button" href="/forks">
        All forks
      </a>
    </>
  );
  return (
    <>
      <PageHead title={sideBlockTitle(side)} actions={actions}>
        <Hash value={header.hash} full />
      </PageHead>
      <StatusPanel tone={tone} title="Not part of the chain">
        {explanation} {reason && <code>{reason}</code>}
      </StatusPanel>
      <div className="grid top">
        <HeaderCard header={header} />
        <WorkCard header={header} chainwork={chainwork} />
      </div>
      {fates.length > 0 && (
        <Card id="transactions" title="Transactions" aside={count(total)}>
          <FateTable fates={fates} />
          <NumberedPager
            label="Pages of transactions"
            start={start}
            total={total}
            link={(to) => `?start=${to}#transactions`}
          />
        </Card>
      )}
    </>
  );
}
