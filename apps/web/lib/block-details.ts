import type { BlockSummary, Queryable } from "@assay/db/read";
import { blockRates } from "@assay/db/read/block-rates";
import { blockPools } from "@assay/db/read/mining";
import { explorer } from "./context.ts";
import { count } from "./format.ts";

export interface DetailedBlock extends BlockSummary {
  /** The name that its coinbase claims. Null for no known pool, and undefined where the coinbase is not held. */
  readonly pool: string | null | undefined;
  /** See `blockRates`. */
  readonly rates: readonly number[] | undefined;
}

export async function withDetails(sql: Queryable, blocks: readonly BlockSummary[]): Promise<DetailedBlock[]> {
  const heights = blocks.map(({ height }) => height);
  const [pools, rates] = await Promise.all([blockPools(sql, explorer().network, heights), blockRates(sql, heights)]);
  return blocks.map((block) => {
    const pool = pools.get(block.height);
    return { ...block, pool: pool === null ? null : pool?.name, rates: rates.get(block.height) };
  });
}

/** A block's rates are rounded down to whole sat/vB, and 0 must not read as free. */
const whole = (rate: number): string => (rate < 1 ? "under 1" : count(rate));

export function medianRate(rates: readonly number[]): string {
  return `${whole(rates[3])} sat/vB`;
}

export function rateSpan(rates: readonly number[]): string {
  return rates[0] === rates[6] ? whole(rates[0]) : `${whole(rates[0])} to ${whole(rates[6])}`;
}
