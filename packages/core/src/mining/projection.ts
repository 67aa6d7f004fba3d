/** What miners would make of a mempool: the order they would take it in, and what that says about fees. */
import { MAX_BLOCK_WEIGHT } from "../consensus/transaction-rules.ts";
import type { Txid } from "../encoding/ids.ts";

export interface PendingEntry {
  readonly txid: Txid;
  readonly fee: number;
  readonly weight: number;
  /** Its unconfirmed parents. */
  readonly parents: readonly Txid[];
}

export interface ProjectedTransaction extends PendingEntry {
  /** In sat/vB, of the package that it would be mined in: above its own rate if a child pays for it. */
  readonly effectiveFeeRate: number;
}

export interface ProjectedBlock {
  readonly transactions: readonly ProjectedTransaction[];
  /** Above a block's limit only in the last, which holds all that is left. */
  readonly weight: number;
  readonly fees: number;
  readonly minFeeRate: number;
  readonly medianFeeRate: number;
  readonly maxFeeRate: number;
}

/** Core keeps 8,000 units for the header and the coinbase. */
const BLOCK_ROOM = MAX_BLOCK_WEIGHT - 8000;
const HISTOGRAM_BIN = 50_000;

export const vsizeOf = (weight: number): number => Math.ceil(weight / 4);

interface Chunk {
  readonly entries: PendingEntry[];
  fee: number;
  vsize: number;
}

const rateOf = ({ fee, vsize }: Chunk): number => fee / vsize;

/** The groups of transactions that are joined by spends. */
function clustersOf(entries: ReadonlyMap<Txid, PendingEntry>): PendingEntry[][] {
  const relatives = new Map<Txid, Txid[]>();
  const link = (from: Txid, to: Txid): unknown => relatives.get(from)?.push(to) ?? relatives.set(from, [to]);
  for (const { txid, parents } of entries.values()) {
    for (const parent of parents) {
      link(txid, parent);
      link(parent, txid);
    }
  }
  const seen = new Set<Txid>();
  const clusters: PendingEntry[][] = [];
  for (const first of entries.keys()) {
    const cluster: PendingEntry[] = [];
    const queue = [first];
    for (const txid of queue) {
      const entry = entries.get(txid);
      if (!entry || seen.has(txid)) continue;
      seen.add(txid);
      cluster.push(entry);
      for (const relative of relatives.get(txid) ?? []) queue.push(relative);
    }
    if (cluster.length > 0) clusters.push(cluster);
  }
  return clusters;
}

/** A transaction and its ancestors among `left`, parents first. */
function packageOf(entry: PendingEntry, left: ReadonlyMap<Txid, PendingEntry>): Chunk {
  const chunk: Chunk = { entries: [], fee: 0, vsize: 0 };
  const seen = new Set<PendingEntry>();
  const visit = (each: PendingEntry | undefined): void => {
    if (!each || seen.has(each)) return;
    seen.add(each);
    for (const parent of each.parents) visit(left.get(parent));
    chunk.entries.push(each);
    chunk.fee += each.fee;
    chunk.vsize += vsizeOf(each.weight);
  };
  visit(entry);
  return chunk;
}

/** Core's default limit on a cluster. Past it, the search below would cost too much, and one pass is made instead. */
const SEARCHED_CLUSTER = 64;

/** Takes the best-paying ancestor package again and again. A package that pays more than the one before joins it. */
function chunksOf(cluster: readonly PendingEntry[]): Chunk[] {
  const left = new Map(cluster.map((entry) => [entry.txid, entry]));
  const chunks: Chunk[] = [];
  while (left.size > 0) {
    let best: Chunk | undefined;
    for (const entry of left.values()) {
      const candidate = packageOf(entry, left);
      if (!best || rateOf(candidate) > rateOf(best)) best = candidate;
      if (left.size > SEARCHED_CLUSTER) break;
    }
    if (!best) break;
    for (const { txid } of best.entries) left.delete(txid);
    for (let last = chunks.at(-1); last && rateOf(last) < rateOf(best); last = chunks.at(-1)) {
      chunks.pop();
      best = { entries: last.entries.concat(best.entries), fee: last.fee + best.fee, vsize: last.vsize + best.vsize };
    }
    chunks.push(best);
  }
  return chunks;
}

function projectedBlock(transactions: readonly ProjectedTransaction[]): ProjectedBlock {
  const weight = transactions.reduce((sum, tx) => sum + tx.weight, 0);
  let middle = 0;
  for (let passed = transactions[0].weight; passed < weight / 2; ) passed += transactions[++middle].weight;
  return {
    transactions,
    weight,
    fees: transactions.reduce((sum, tx) => sum + tx.fee, 0),
    minFeeRate: transactions[transactions.length - 1].effectiveFeeRate,
    medianFeeRate: transactions[middle].effectiveFeeRate,
    maxFeeRate: transactions[0].effectiveFeeRate,
  };
}

/** Up to `most` blocks, best-paying first, parents before children. */
export function projectBlocks(entries: readonly PendingEntry[], most = 8): ProjectedBlock[] {
  const chunks = clustersOf(new Map(entries.map((entry) => [entry.txid, entry]))).flatMap(chunksOf);
  const blocks: ProjectedTransaction[][] = [];
  let room = 0;
  for (const chunk of chunks.sort((a, b) => rateOf(b) - rateOf(a))) {
    const weight = chunk.entries.reduce((sum, entry) => sum + entry.weight, 0);
    if (weight > room && blocks.length < most) {
      blocks.push([]);
      room = BLOCK_ROOM;
    }
    room -= weight;
    for (const entry of chunk.entries) blocks[blocks.length - 1].push({ ...entry, effectiveFeeRate: rateOf(chunk) });
  }
  return blocks.map(projectedBlock);
}

/** Pairs of a rate in sat/vB and the vsize that pays at least that, but less than the pair before. Highest rate first. */
export function feeHistogramOf(entries: readonly Pick<PendingEntry, "fee" | "weight">[]): [number, number][] {
  const rated = entries.map(({ fee, weight }) => [Math.floor((1000 * fee) / vsizeOf(weight)) / 1000, vsizeOf(weight)]);
  const bins: [number, number][] = [];
  for (const [rate, vsize] of rated.sort((a, b) => b[0] - a[0])) {
    const last = bins.at(-1);
    if (last && (last[1] <= HISTOGRAM_BIN || last[0] === rate)) bins[bins.length - 1] = [rate, last[1] + vsize];
    else bins.push([rate, vsize]);
  }
  return bins;
}

/** In sat/vB, what a transaction must pay now to be within the next `target` blocks; 0 if they have room to spare. */
export function feeRateToEnter(blocks: readonly ProjectedBlock[], target: number): number {
  let room = target * BLOCK_ROOM;
  for (const block of blocks) {
    if (block.weight < room) room -= block.weight;
    else {
      for (const { weight, effectiveFeeRate } of block.transactions) {
        room -= weight;
        if (room <= 0) return effectiveFeeRate;
      }
    }
  }
  return 0;
}
