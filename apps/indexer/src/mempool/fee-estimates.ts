import { type ChainEntry, MAX_BLOCK_WEIGHT, WITNESS_SCALE } from "@assay/core";
import { writeFeeEstimates } from "@assay/db/write/mempool";
import type { Chain } from "../chain/chain.ts";
import type { Source } from "../sync/source.ts";
import type { GraphView } from "./graph.ts";

/** Every target that Esplora documents. Wallets take a missing one for the lowest rate. */
export const FEE_TARGETS: readonly number[] = [...Array.from({ length: 25 }, (_, i) => i + 1), 144, 504, 1008];
/** Satoshis per virtual byte. Newer nodes relay less, but every node relays this. */
const LEAST_RATE = 1;
const BLOCK_VSIZE = MAX_BLOCK_WEIGHT / WITNESS_SCALE;
const REFRESH_MILLISECONDS = 15_000;

/**
 * For each target, the rate that gets ahead of all but so much of the mempool. Later arrivals that pay more are
 * expected to take a quarter of the next block and half of each one after it.
 */
export function estimateFromMempool(entries: Iterable<{ fee: number; vsize: number }>): Map<number, number> {
  const queue = Array.from(entries, ({ fee, vsize }) => ({ rate: fee / vsize, vsize })).sort((a, b) => b.rate - a.rate);
  const estimates = new Map<number, number>();
  let next = 0;
  let ahead = 0;
  for (const target of FEE_TARGETS) {
    const room = BLOCK_VSIZE * (0.25 + target / 2);
    while (next < queue.length && ahead + queue[next].vsize <= room) ahead += queue[next++].vsize;
    estimates.set(target, Math.max(queue[next]?.rate ?? 0, LEAST_RATE));
  }
  return estimates;
}

/** The source's rate where it has one, and otherwise ours, such that waiting longer never costs more. */
export function mergeEstimates(
  theirs: ReadonlyMap<number, number>,
  ours: ReadonlyMap<number, number>,
): Map<number, number> {
  const merged = new Map<number, number>();
  let least = 0;
  for (const target of FEE_TARGETS.toReversed()) {
    least = Math.max(least, theirs.get(target) ?? ours.get(target) ?? LEAST_RATE);
    merged.set(target, Math.round(least * 1000) / 1000);
  }
  return merged;
}

/** Keeps the table of estimates current. */
export class FeeEstimates {
  private readonly chain: Chain;
  private readonly graph: GraphView;
  private readonly source: Source;
  private last: { tip: ChainEntry; at: number; rates: string } | undefined;

  constructor(chain: Chain, graph: GraphView, source: Source) {
    this.chain = chain;
    this.graph = graph;
    this.source = source;
  }

  async refresh(): Promise<void> {
    const { chain, last } = this;
    if (last?.tip === chain.tip && Date.now() - last.at < REFRESH_MILLISECONDS) return;
    const theirs = (await this.source.estimateFees?.(FEE_TARGETS)) ?? new Map<number, number>();
    const ours = theirs.size < FEE_TARGETS.length ? estimateFromMempool(this.graph.entries()) : theirs;
    const estimates = mergeEstimates(theirs, ours);
    const rates = [...estimates.values()].join();
    if (rates !== last?.rates) await chain.store.transaction((sql) => writeFeeEstimates(sql, estimates));
    this.last = { tip: chain.tip, at: Date.now(), rates };
  }
}
