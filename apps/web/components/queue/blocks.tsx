import { MAX_BLOCK_WEIGHT } from "@assay/core";
import type { MempoolOutlook, ProjectedBlock } from "@assay/db/read/mempool";
import type { ReactNode } from "react";
import { feeBand } from "../../lib/fee-scale.ts";
import { count, plural, rateRange } from "../../lib/format.ts";
import { queueName, timeOfBlocks } from "../../lib/wait-words.ts";

/** Where each of `feeRange`'s six spans ends, as a share of the block, best-paying first. */
const SPAN_ENDS = [0.1, 0.25, 0.5, 0.75, 0.9, 1];

const share = (value: number): string => `${(value * 100).toFixed(1)}%`;

/** How full a block is, coloured by what its parts pay. `rates` is the least, five percentiles and the most. */
export function RateGauge({ weight, rates }: { weight: number; rates: readonly number[] }): ReactNode {
  const full = Math.max(0.03, Math.min(1, weight / MAX_BLOCK_WEIGHT));
  return (
    <svg className="gauge" aria-hidden="true">
      {SPAN_ENDS.toReversed().map((end, i) => (
        // The ends take the colour of the nearest percentile, since one outlier says little.
        <rect
          key={end}
          className={`fee-${feeBand(rates[Math.max(1, i)] ?? 0)}`}
          width={share(end * full)}
          height="100%"
        />
      ))}
    </svg>
  );
}

export function blocksWorth({ weight }: ProjectedBlock): number {
  return Math.max(1, Math.ceil(weight / MAX_BLOCK_WEIGHT));
}

const FLAG_WIDTH = 90;

/** A dot on the gauge, and a flag that hangs from the dot. The flag leans inwards, so as to stay under its block. */
function Pin({ along }: { along: number }): ReactNode {
  const at = Math.max(0.04, Math.min(0.96, along));
  const left = Math.round(-14 - at * (FLAG_WIDTH - 28));
  return (
    <svg className="pin" role="img" aria-label="This payment">
      <svg x={share(at)} y="50%" aria-hidden="true">
        <circle r={6} />
        <path d="M-1 0h2v22h-2z" />
        <rect x={left} y={22} width={FLAG_WIDTH} height={22} rx={4} />
        <text x={left + FLAG_WIDTH / 2} y={37}>
          This payment
        </text>
      </svg>
    </svg>
  );
}

interface QueueProps {
  readonly outlook: MempoolOutlook;
  /** The block to mark, and for a payment how much is ahead of it. */
  readonly at?: { readonly block: number; readonly vsizeAhead?: number };
}

/** The blocks that the mempool would fill, the next one first. */
export function QueueBlocks({ outlook: { blocks, blockSeconds }, at }: QueueProps): ReactNode {
  const marked = at && Math.min(at.block, blocks.length - 1);
  const before = blocks.slice(0, marked).reduce((sum, { vsize }) => sum + vsize, 0);
  return (
    <ol className={at?.vsizeAhead === undefined ? "queue" : "queue pinned"} aria-label="Projected blocks">
      {blocks.map((block, i) => {
        const room = Math.max(block.vsize, MAX_BLOCK_WEIGHT / 4);
        const pin = i === marked && at?.vsizeAhead !== undefined && (at.vsizeAhead - before) / room;
        const many = blocksWorth(block);
        return (
          <li key={queueName(i)}>
            <a href={`/mempool/block/${i + 1}`} aria-current={i === marked || undefined}>
              <strong>{queueName(i)}</strong>
              <span className="when">
                {many > 1
                  ? `${count(many)} blocks`
                  : `~${timeOfBlocks(i + 1, blockSeconds)
                      .replace("an hour", "1 hour")
                      .replace(/(min|sec)\w+/, "$1")}`}
              </span>
              <span>
                {rateRange(block.minFeeRate, block.maxFeeRate)} <span className="muted">sat/vB</span>
              </span>
              <span className="wide-only muted">{plural(block.count, "transaction")}</span>
              <span className="track">
                <RateGauge weight={block.weight} rates={block.feeRange} />
                {pin !== false && <Pin along={pin} />}
              </span>
            </a>
          </li>
        );
      })}
    </ol>
  );
}
