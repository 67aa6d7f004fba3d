import type { BlockHash } from "../encoding/ids.ts";

/** A header's place in the tree of headers. A million are held in memory, so it keeps only what the rules read. */
export interface ChainEntry {
  readonly hash: BlockHash;
  readonly height: number;
  readonly version: number;
  readonly time: number;
  readonly bits: number;
  /** The work of this block and all before it. */
  readonly chainwork: bigint;
  readonly parent: ChainEntry | undefined;
  /** A far ancestor, which makes `ancestorAt` logarithmic. */
  readonly jump: ChainEntry | undefined;
  /** Why the block is invalid, if it is known to be. Set through `HeaderTree`. */
  readonly invalid: string | undefined;
}

/** Skew-binary jump pointers: two equal jumps in a row merge into one. */
export function jumpFor(parent: ChainEntry): ChainEntry {
  const first = parent.jump;
  const second = first?.jump;
  return first && second && parent.height - first.height === first.height - second.height ? second : parent;
}

/** Undefined above the entry or below the tree's root. */
export function ancestorAt(entry: ChainEntry, height: number): ChainEntry | undefined {
  let at: ChainEntry | undefined = entry;
  while (at && at.height > height) at = at.jump && at.jump.height >= height ? at.jump : at.parent;
  return at?.height === height ? at : undefined;
}

/** The entry or its nearest ancestor that passes a test, or else the root. Whatever passes, its ancestors must too. */
export function lastWhere(entry: ChainEntry, passes: (entry: ChainEntry) => boolean): ChainEntry {
  let at = entry;
  while (at.parent && !passes(at)) at = at.jump && !passes(at.jump) ? at.jump : at.parent;
  return at;
}

/** True also when the two are the same. */
export function descendsFrom(entry: ChainEntry, ancestor: ChainEntry): boolean {
  return ancestorAt(entry, ancestor.height) === ancestor;
}

/** The last block that two entries of one tree share. */
export function forkPoint(a: ChainEntry, b: ChainEntry): ChainEntry {
  const height = Math.min(a.height, b.height);
  let left = ancestorAt(a, height);
  let right = ancestorAt(b, height);
  while (left && right && left !== right) {
    [left, right] = left.jump === right.jump ? [left.parent, right.parent] : [left.jump, right.jump];
  }
  if (!left || !right) throw new Error("the entries are from different trees");
  return left;
}

/** The blocks after `ancestor` up to `entry`, oldest first. */
export function pathFrom(ancestor: ChainEntry, entry: ChainEntry): ChainEntry[] {
  const path: ChainEntry[] = [];
  for (let at: ChainEntry | undefined = entry; at && at !== ancestor; at = at.parent) path.push(at);
  return path.reverse();
}

/** The median time of this block and the ten before it. */
export function medianTimePast(entry: ChainEntry): number {
  const times: number[] = [];
  for (let at: ChainEntry | undefined = entry; at && times.length < 11; at = at.parent) times.push(at.time);
  return times.sort((a, b) => a - b)[times.length >> 1];
}
