import type { ChainStatus, Warning } from "@assay/db/read";
import type { Reorg } from "@assay/db/read/forks";
import type { ReactNode } from "react";
import { count, percent, plural } from "../../lib/format.ts";
import { Ago } from "../time.tsx";
import { Notice } from "../ui.tsx";

/** A reorg is news until this many blocks have settled it. */
const SETTLED = 6;

export function Alerts({
  status,
  warnings,
  reorg,
}: {
  status: ChainStatus;
  warnings: readonly Warning[];
  reorg: Reorg | undefined;
}): ReactNode {
  const { height, headerHeight, indexed } = status;
  return (
    <>
      {!indexed && headerHeight <= height && (
        <Notice title="Catching up: building the indexes">
          All {plural(height, "block")} are validated. Transactions and addresses can be opened once this is done.
        </Notice>
      )}
      {headerHeight > height + (indexed ? 1 : 0) && (
        <Notice title={`Catching up: ${percent(height / Math.max(1, headerHeight))}`}>
          {count(height)} of {count(headerHeight)} blocks are validated.
          {!indexed && " Transactions and addresses are indexed at the end."}
          <progress value={height} max={Math.max(1, headerHeight)} aria-label="Blocks validated" />
        </Notice>
      )}
      {warnings.map(({ kind, message }) => (
        <Notice key={kind} tone="warn" title="Warning">
          {message}
        </Notice>
      ))}
      {reorg && height < reorg.newHeight + SETTLED && (
        <Notice tone="warn">
          The chain was reorganised <Ago time={reorg.at.getTime() / 1000} />, undoing {plural(reorg.depth, "block")}{" "}
          above {count(reorg.forkHeight)}. <a href="/forks">See the fork</a>
        </Notice>
      )}
    </>
  );
}
