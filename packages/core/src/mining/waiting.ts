/** How long a transaction may wait for its block. */
import { ancestorAt, type ChainEntry } from "../chain/entry.ts";
import { MAX_BLOCK_WEIGHT } from "../consensus/transaction-rules.ts";
import { PROJECTED_BLOCKS } from "./projection.ts";

export const NOMINAL_BLOCK_SECONDS = 600;
/** Enough that chance moves their mean by only 6%. */
const MEASURED_BLOCKS = 288;
/** Blocks that come faster than this are mined on demand, and say nothing of the next. */
const LEAST_BLOCK_SECONDS = 5;
const BLOCK_VSIZE = MAX_BLOCK_WEIGHT / 4;

/** The mean time between the latest blocks. It leaves out the genesis block, which can be years older than the next. */
export function meanBlockSeconds(tip: ChainEntry): number {
  const first = ancestorAt(tip, Math.max(1, tip.height - MEASURED_BLOCKS));
  const mean = first && first !== tip ? (tip.time - first.time) / (tip.height - first.height) : 0;
  return mean >= LEAST_BLOCK_SECONDS ? Math.round(mean) : NOMINAL_BLOCK_SECONDS;
}

export interface WaitingTime {
  /** The block that it would be in if nothing else arrived: 1 is the next. */
  readonly blocks: number;
  /** One time in ten, those blocks come sooner than this. */
  readonly lowSeconds: number;
  /** As often sooner as later, if nothing else arrived. */
  readonly typicalSeconds: number;
  /**
   * With slow blocks and with newcomers going ahead. Undefined behind seven blocks' worth, which may never clear, and
   * for a transaction that has waited this long already and is still not in the next block.
   */
  readonly highSeconds: number | undefined;
}

/** The standard normal's 90th percentile. */
const Z90 = 1.2816;

/** Blocks come at random, so the wait for `n` has a gamma distribution. This is Wilson and Hilferty's quantile of it. */
function intervalsFor(n: number, z: number): number {
  return n * (1 - 1 / (9 * n) + z / (3 * Math.sqrt(n))) ** 3;
}

interface Place {
  /** The projected one, from 0. */
  readonly block: number;
  readonly vsizeAhead: number;
  readonly waitedSeconds?: number;
}

/** Later arrivals that pay more are allowed half of each block after the next. */
export function waitingTime(place: Place, blockSeconds: number): WaitingTime {
  const beyond = place.block >= PROJECTED_BLOCKS - 1;
  const blocks = Math.max(place.block, beyond ? Math.floor(place.vsizeAhead / BLOCK_VSIZE) : 0) + 1;
  // The last quarter of the next block is as likely as not to be pushed into the one after.
  const crowded = blocks > 1 ? 2 * blocks - 1 : place.vsizeAhead > 0.75 * BLOCK_VSIZE ? 2 : 1;
  const seconds = (n: number, z: number): number => Math.round(intervalsFor(n, z) * blockSeconds);
  const high = seconds(crowded, Z90);
  // Such a wait suggests that newcomers take more than their half, and nothing says when they will stop.
  const overdue = blocks > 1 && (place.waitedSeconds ?? 0) > high;
  return {
    blocks,
    lowSeconds: seconds(blocks, -Z90),
    typicalSeconds: seconds(blocks, 0),
    highSeconds: beyond || overdue ? undefined : high,
  };
}

/** The blocks that an hour brings, but no more than six: the queue further back is not worth projecting. */
export function blocksInAnHour(blockSeconds: number): number {
  return Math.max(1, Math.min(6, Math.round(3600 / blockSeconds)));
}
