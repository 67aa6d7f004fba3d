import type { MempoolOutlook } from "@assay/db/read/mempool";
import type { ReactNode } from "react";
import { type DetailedBlock, medianRate, rateSpan } from "../../lib/block-details.ts";
import { byteSize, count, feeRate, plural, rateRange } from "../../lib/format.ts";
import { queueName, timeOfBlocks } from "../../lib/wait-words.ts";
import { RateGauge } from "../queue/blocks.tsx";
import { Ago } from "../time.tsx";

const COMING = 3;

interface StripProps {
  /** Left out without a live mempool. */
  readonly outlook?: MempoolOutlook;
  readonly blocks: readonly DetailedBlock[];
}

/** Blocks as bars of metal: those to come in outline, then those that were struck, newest first. */
export function BlockStrip({ outlook, blocks }: StripProps): ReactNode {
  const coming = outlook?.blocks.slice(0, COMING).map((block, ahead) => (
    <a
      key={queueName(ahead)}
      className={ahead > 0 ? "ingot coming wide-only" : "ingot coming"}
      href={`/mempool/block/${ahead + 1}`}
    >
      <strong>{queueName(ahead)}</strong>
      <span className="when">in about {timeOfBlocks(ahead + 1, outlook.blockSeconds)}</span>
      <span className="rate">{feeRate(block.medianFeeRate)}</span>
      <span className="muted">{rateRange(block.minFeeRate, block.maxFeeRate)}</span>
      <span className="muted">{plural(block.count, "transaction")}</span>
      <RateGauge weight={block.weight} rates={block.feeRange} />
      <span className="miner muted">Projected</span>
    </a>
  ));
  return (
    <section className="strip" aria-label="Next and latest blocks, with their median fee rates">
      {coming?.reverse()}
      {blocks.map(({ header, height, txCount, weight, size, pool, rates }) => (
        <a key={header.hash} className="ingot" href={`/block/${header.hash}`}>
          <strong>{count(height)}</strong>
          <span className="when">
            <Ago time={header.time} />
          </span>
          <span className="rate">{rates ? medianRate(rates) : txCount === 0 ? "Header only" : "No payments"}</span>
          <span className="muted">{rates ? rateSpan(rates) : txCount > 0 && byteSize(size)}</span>
          <span className="muted">{txCount > 0 && plural(txCount, "transaction")}</span>
          <RateGauge weight={weight} rates={rates ?? []} />
          <span className="miner" title="The pool that its coinbase names">
            {pool === null ? "Unknown miner" : pool}
          </span>
        </a>
      ))}
    </section>
  );
}
