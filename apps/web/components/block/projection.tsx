import type { ProjectionOutcome } from "@assay/db/read/mempool-history";
import type { ReactNode } from "react";
import { count, percent, plural } from "../../lib/format.ts";
import { Fee } from "../amount.tsx";
import { Hash } from "../hash.tsx";
import { Card, Fact } from "../ui.tsx";

const MISSING_SHOWN = 8;

export function ProjectionCard({ outcome, fees }: { outcome: ProjectionOutcome; fees: number }): ReactNode {
  const { expectedCount, expectedFees, matchedCount, missingCount, addedCount, unseenCount, missing } = outcome;
  const change = fees / expectedFees - 1;
  return (
    <Card id="projection" title="Against our projection" aside="Made from our mempool, just before the block came">
      <dl className="figures">
        <Fact
          label="Mined as projected"
          note={
            expectedCount > 0
              ? `${percent(matchedCount / expectedCount)} of the ${count(expectedCount)} projected`
              : "None was projected"
          }
        >
          {count(matchedCount)}
        </Fact>
        <Fact label="Left out" note="Projected, and not mined">
          {count(missingCount)}
        </Fact>
        <Fact label="Moved up" note="From further back in the queue">
          {count(addedCount)}
        </Fact>
        <Fact label="Never seen" note="Not in our mempool at all">
          {count(unseenCount)}
        </Fact>
        <Fact
          label="Projected fees"
          note={
            expectedFees > 0 &&
            (change === 0
              ? "Exactly what it took"
              : `It took ${percent(Math.abs(change))} ${change < 0 ? "less" : "more"}`)
          }
        >
          <Fee sats={expectedFees} />
        </Fact>
      </dl>
      {missing.length > 0 && (
        <details className="small">
          <summary>
            The {missingCount > MISSING_SHOWN && "best-paying "}
            {plural(Math.min(missing.length, MISSING_SHOWN), "transaction")} left out
          </summary>
          <p className="row">
            {missing.slice(0, MISSING_SHOWN).map((txid) => (
              <Hash key={txid} value={txid} href={`/tx/${txid}`} copy={false} />
            ))}
          </p>
        </details>
      )}
      <p className="note">
        Some difference is normal: no two mempools are alike, and a miner's template is seconds or minutes old.
      </p>
    </Card>
  );
}
