/** Transactions that are connected by their spends form a cluster, and are worth what a miner could make of it. */
import type { Txid } from "@assay/core";
import type { GraphView, MempoolEntry } from "./graph.ts";

export const MAX_CLUSTER_COUNT = 64;
export const MAX_CLUSTER_VSIZE = 101_000;

export interface Priced {
  readonly fee: number;
  readonly vsize: number;
}

export interface Member extends Priced {
  readonly txid: Txid;
  /** The unconfirmed transactions that it spends from. */
  readonly parents: readonly Txid[];
}

/** Transactions that a miner would take together. */
export interface Chunk extends Priced {
  readonly txids: readonly Txid[];
}

export function total(items: Iterable<Priced>): Priced {
  const sum = { fee: 0, vsize: 0 };
  for (const { fee, vsize } of items) {
    sum.fee += fee;
    sum.vsize += vsize;
  }
  return sum;
}

/** In satoshis per virtual byte. */
export function rateOf({ fee, vsize }: Priced): number {
  return fee / vsize;
}

/** Everything connected to the seeds, as if `without` were gone. */
export function connectedTo(
  graph: GraphView,
  seeds: Iterable<MempoolEntry>,
  without?: ReadonlySet<MempoolEntry>,
): Set<MempoolEntry> {
  const found = new Set(seeds);
  for (const entry of found) {
    for (const relative of [...graph.parentsOf(entry), ...graph.childrenOf(entry)]) {
      if (!without?.has(relative)) found.add(relative);
    }
  }
  return found;
}

/** The clusters that the seeds are in, each once. */
export function* clustersOf(graph: GraphView, seeds: Iterable<MempoolEntry>): Generator<Member[]> {
  const seen = new Set<MempoolEntry>();
  for (const seed of seeds) {
    if (seen.has(seed)) continue;
    const entries = [...connectedTo(graph, [seed])];
    for (const entry of entries) seen.add(entry);
    yield entries.map((entry) => memberOf(graph, entry));
  }
}

export function memberOf(graph: GraphView, entry: MempoolEntry): Member {
  const { txid, fee, vsize } = entry;
  return { txid, fee, vsize, parents: graph.parentsOf(entry).map((parent) => parent.txid) };
}

/** Without recursion, since a reorg can return a chain of any length. Parents that are not among the items are ignored. */
export function parentsFirst<Item extends { readonly txid: Txid }>(
  items: readonly Item[],
  parentsOf: (item: Item) => readonly Txid[],
): Item[] {
  const unvisited = new Map(items.map((item) => [item.txid, item]));
  const ordered: Item[] = [];
  for (const item of items) {
    for (const stack = unvisited.delete(item.txid) ? [item] : []; stack.length > 0; ) {
      const parent = parentsOf(stack[stack.length - 1]).find((txid) => unvisited.has(txid));
      if (parent) stack.push(unvisited.get(parent) as Item);
      else ordered.push(stack.pop() as Item);
      if (parent) unvisited.delete(parent);
    }
  }
  return ordered;
}

/** Again and again, the transaction whose remaining ancestry pays best goes next, after that ancestry. */
function linearize(members: readonly Member[]): Member[] {
  let left = parentsFirst(members, ({ parents }) => parents);
  // Only a reorg makes a cluster this large, and the search takes cubic time.
  if (left.length < 3 || left.length > 2 * MAX_CLUSTER_COUNT) return left;
  const ancestries = new Map<Txid, Set<Member>>();
  for (const member of left) {
    const ancestors = member.parents.flatMap((txid) => [...(ancestries.get(txid) ?? [])]);
    ancestries.set(member.txid, new Set([member, ...ancestors]));
  }
  const order: Member[] = [];
  while (left.length > 0) {
    const options = left.map(({ txid }) => ancestries.get(txid) as Set<Member>);
    const rates = options.map((ancestry) => rateOf(total(ancestry)));
    const best = new Set(options[rates.indexOf(Math.max(...rates))]);
    order.push(...left.filter((member) => best.has(member)));
    left = left.filter((member) => !best.has(member));
    for (const ancestry of options) for (const member of best) ancestry.delete(member);
  }
  return order;
}

/** In the order that a miner would take them, which is by falling fee rate. */
export function chunksOf(members: readonly Member[]): Chunk[] {
  const chunks: Chunk[] = [];
  for (const { txid, fee, vsize } of linearize(members)) {
    let chunk: Chunk = { txids: [txid], fee, vsize };
    while (chunks.length > 0 && rateOf(chunk) > rateOf(chunks[chunks.length - 1])) {
      const before = chunks.pop() as Chunk;
      chunk = { txids: [...before.txids, ...chunk.txids], ...total([before, chunk]) };
    }
    chunks.push(chunk);
  }
  return chunks;
}

/** Whether a miner earns at least as much from `after` whatever the room in the block, and more for some. */
export function improvesDiagram(before: readonly Priced[], after: readonly Priced[]): boolean {
  const sorted = [before, after].map((chunks) => chunks.toSorted((a, b) => rateOf(b) - rateOf(a)));
  const corners = sorted.flatMap((chunks) => {
    let size = 0;
    return chunks.map(({ vsize }) => {
      size += vsize;
      return size;
    });
  });
  const gains = corners.map((room) => earnings(sorted[1], room) - earnings(sorted[0], room));
  // Far less than a satoshi spread over a cluster, and far more than rounding.
  const noise = 1e-6;
  return gains.every((gain) => gain > -noise) && gains.some((gain) => gain > noise);
}

function earnings(chunks: readonly Priced[], room: number): number {
  let fees = 0;
  let left = room;
  for (const { fee, vsize } of chunks) {
    if (vsize >= left) return fees + (fee * left) / vsize;
    fees += fee;
    left -= vsize;
  }
  return fees;
}
