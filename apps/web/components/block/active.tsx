import { blockSubsidy, MAX_BLOCK_WEIGHT } from "@assay/core";
import type { ChainStatus } from "@assay/db/read";
import type { SideBlockSummary } from "@assay/db/read/forks";
import type { ProjectionOutcome } from "@assay/db/read/mempool-history";
import type { ReactNode } from "react";
import { type DetailedBlock, medianRate, rateSpan } from "../../lib/block-details.ts";
import { explorer } from "../../lib/context.ts";
import { byteSize, count, percent, plural } from "../../lib/format.ts";
import { Amount, Fee } from "../amount.tsx";
import { ChainText } from "../chain-text.tsx";
import { sideVerdict } from "../forks/verdict.ts";
import { Hash } from "../hash.tsx";
import { BlockMap } from "../on-demand.tsx";
import { NumberedPager, Pager } from "../pager.tsx";
import { Ago } from "../time.tsx";
import { type Line, PaymentLines } from "../tx/lines.tsx";
import { Card, Fact, Notice, PageHead, Quantity } from "../ui.tsx";
import { ChecksCard } from "./checks.tsx";
import { HeaderCard, WorkCard } from "./header.tsx";
import { HeaderOnly } from "./header-only.tsx";
import { ProjectionCard } from "./projection.tsx";

export interface ActiveBlockProps {
  readonly block: DetailedBlock;
  readonly outcome: ProjectionOutcome | undefined;
  readonly status: ChainStatus;
  readonly rivals: readonly SideBlockSummary[];
  readonly tag: string;
  readonly lines: readonly Line[];
  readonly start: number;
}

export function ActiveBlock({ block, outcome, status, rivals, tag, lines, start }: ActiveBlockProps): ReactNode {
  const { header, height, txCount, fees, reward, pool, rates } = block;
  const subsidy = blockSubsidy(height, explorer().network);
  const unclaimed = subsidy + fees - reward;
  const neighbours = [
    [`← ${count(height - 1)}`, height > 0 && `/block/${height - 1}`],
    [`${count(height + 1)} →`, height < status.height && `/block/${height + 1}`],
  ] as const;
  const head = (
    <PageHead title={`Block ${count(height)}`} actions={<Pager label="Neighbouring blocks" links={neighbours} />}>
      <Hash value={header.hash} full />
    </PageHead>
  );
  if (txCount === 0) {
    return (
      <>
        {head}
        <HeaderOnly block={block} historyFrom={status.historyFrom} />
      </>
    );
  }
  return (
    <>
      {head}
      <dl className="stats">
        <Fact label="Mined" note={plural(status.height - height + 1, "confirmation")}>
          <Ago time={header.time} />
        </Fact>
        <Fact label="Transactions" note={`${byteSize(block.size)}, ${percent(block.weight / MAX_BLOCK_WEIGHT)} full`}>
          {count(txCount)}
        </Fact>
        <Fact label="Median rate" note={rates ? `Range: ${rateSpan(rates)}` : "It holds no payments"}>
          <Quantity>{rates ? medianRate(rates) : "–"}</Quantity>
        </Fact>
        <Fact
          label="Reward"
          note={
            <>
              Subsidy <Amount sats={subsidy} trim />
            </>
          }
        >
          <Amount sats={reward} trim />
        </Fact>
        <Fact
          label="Fees"
          note={
            unclaimed > 0 ? (
              <>
                <Amount sats={unclaimed} trim /> went unclaimed
              </>
            ) : (
              `${percent(fees / (reward || 1))} of the reward`
            )
          }
        >
          <Fee sats={fees} />
        </Fact>
      </dl>
      {rivals.slice(0, 5).map((rival) => (
        <Notice key={rival.header.hash} tone="plain">
          Another block was made at this height:{" "}
          <Hash value={rival.header.hash} href={`/block/${rival.header.hash}`} copy={false} /> (
          {sideVerdict(rival).name.toLowerCase()}).
        </Notice>
      ))}
      <div className="grid">
        {status.indexed && (
          <Card title="By size and fee rate">
            <div className="map-room">
              <BlockMap url={`/block/${header.hash}/map.json`} />
            </div>
          </Card>
        )}
        <div className="stack fill">
          {status.indexed && (
            <Card title={pool ? `Claimed by ${pool}` : "Miner's tag"} aside="A tag is only the miner's claim">
              <p>
                {tag ? <ChainText text={tag} /> : <span className="muted">The coinbase has no readable text.</span>}
              </p>
            </Card>
          )}
          <ChecksCard block={block} />
        </div>
      </div>
      {outcome && <ProjectionCard outcome={outcome} fees={fees} />}
      <Card id="transactions" title="Transactions" aside={count(txCount)}>
        {status.indexed ? (
          <>
            <PaymentLines label="Transactions of the block" lines={lines} />
            <NumberedPager
              label="Pages of transactions"
              start={start}
              total={txCount}
              link={(to) => `?start=${to}#transactions`}
            />
          </>
        ) : (
          <Notice title="Not indexed yet">Transactions are listed once Assay has caught up with the chain.</Notice>
        )}
      </Card>
      <div className="grid">
        <HeaderCard header={header} />
        <WorkCard header={header} chainwork={block.chainwork} />
      </div>
    </>
  );
}
