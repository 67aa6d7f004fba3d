/**
 * The path of blocks from a source to Postgres. Each stage works on later blocks than the stage after it.
 *
 *   1. load     this thread    the bytes, in order
 *   2. check    any thread     decode, hash, and the rules that need no coins
 *   3. spend    this thread    find and spend the coins, in order: the one serial stage
 *   4. finish   as for 2       the rules that need coins, the scripts, and the rows
 *   5. write    Postgres       a batch at a time, which commits once all its blocks have passed
 */
import { setImmediate as nextTurn } from "node:timers/promises";
import type { BlockWithCoins, ChainEntry, CoinChanges } from "@assay/core";
import { type ChainStore, type ChainTotals, RowBatch } from "@assay/db";
import type { Deltas } from "@assay/db/write/script-totals";
import type { CoinView } from "../coins/coin-view.ts";
import type { Thread } from "../threads/thread.ts";
import {
  type BlockWorkers,
  type CheckedBlock,
  type FinishedBlock,
  onThisThread,
  onWorkerThreads,
} from "./block-workers.ts";
import type { ChainEvents } from "./events.ts";
import type { Validator } from "./validator.ts";

export interface PipelineParts {
  readonly store: ChainStore;
  readonly validator: Validator;
  readonly threads: readonly Thread[];
  readonly events: ChainEvents;
  /** What one commit may hold: its raw blocks and the scripts that they spend. Memory grows with it. */
  batchBytes(): number;
  load(entry: ChainEntry): Promise<Uint8Array>;
}

export interface Batch {
  readonly last: ChainEntry;
  readonly rows: RowBatch;
  readonly coins: CoinChanges;
  /** Empty unless a follower wants them. */
  readonly blocks: readonly BlockWithCoins[];
  /** Scripts may still be running. This throws unless they pass, and must come before the commit. */
  requireValid(): Promise<void>;
}

export interface Run {
  readonly path: readonly ChainEntry[];
  /** The UTXO set and the totals before the first block. */
  readonly view: CoinView;
  readonly totals: ChainTotals;
  /** False if coins are read on the connection that writes, and so must wait for each write. */
  readonly overlap: boolean;
  readonly signal?: AbortSignal | undefined;
  write(batch: Batch): Promise<void>;
}

/** A slow source still shows progress, and loses little to a kill. */
const BATCH_MILLISECONDS = 10_000;
/** What a block costs to hold beyond its bytes. */
const BLOCK_OVERHEAD = 2000;
/** Up to this many blocks are soonest done one at a time, with every thread on their scripts. */
const FEW_BLOCKS = 2;

/**
 * Two batches are under way at a time, and between them they must hold work for every thread. A coin that is spent
 * within its batch is never written, and a bulk load, which keeps no decoded blocks, has the memory for more of that.
 */
export function batchBytesFor(threads: number, bulk: boolean): number {
  return Math.min(Math.max(bulk ? 30_000_000 : 20_000_000, threads * 3_000_000), 96_000_000);
}

/** The source failed, which says nothing of the blocks. */
class LoadFailure extends Error {}

/** Stages 1 and 2. */
class ReadAhead {
  private readonly unread: Iterator<ChainEntry>;
  private readonly started: Promise<CheckedBlock>[] = [];
  private readonly workers: BlockWorkers;
  private readonly load: PipelineParts["load"];
  private loading: Promise<unknown> = Promise.resolve();
  private lastSize = 1_000_000;
  private stopped = false;

  constructor(path: readonly ChainEntry[], workers: BlockWorkers, load: PipelineParts["load"]) {
    this.unread = path.values();
    this.workers = workers;
    this.load = load;
  }

  next(): Promise<CheckedBlock> {
    while (this.started.length <= this.workers.readAhead(this.lastSize)) {
      const { value: entry, done } = this.unread.next();
      if (done) break;
      // Sources are asked for one block at a time, and for none after one that they failed to give.
      const raw = this.loading.then(() => this.read(entry));
      this.loading = raw;
      const checked = raw.then((bytes) => this.workers.check(entry, bytes));
      // It is awaited in its turn, unless an earlier block fails.
      checked.catch(() => {});
      this.started.push(checked);
    }
    return this.started.shift() as Promise<CheckedBlock>;
  }

  private async read(entry: ChainEntry): Promise<Uint8Array> {
    if (this.stopped) throw new LoadFailure("stopped");
    const raw = await this.load(entry).catch((cause) => Promise.reject(new LoadFailure("not loaded", { cause })));
    this.lastSize = raw.length;
    return raw;
  }

  async stop(): Promise<void> {
    this.stopped = true;
    await Promise.allSettled(this.started);
  }
}

/** The blocks of a batch, from stage 3 until they are written. */
class OpenBatch {
  readonly blocks: ({ entry: ChainEntry; withCoins: (() => BlockWithCoins) | undefined } & FinishedBlock)[] = [];
  readonly started = Date.now();
  bytes = 0;

  /** Throws the failure of the earliest block. */
  async requireValid(): Promise<void> {
    for (const { failure } of this.blocks) {
      const error = await failure;
      if (error) throw error;
    }
  }

  async close(before: ChainTotals, coins: CoinChanges, deltas: Promise<Deltas[]>): Promise<Batch> {
    const rows = new RowBatch(before, await deltas);
    for (const block of this.blocks) {
      const own = await block.rows;
      if (own) rows.add(block.entry, own);
      else await this.requireValid();
    }
    const blocks = this.blocks.flatMap(({ withCoins }) => withCoins?.() ?? []);
    const last = this.blocks[this.blocks.length - 1].entry;
    return { last, rows, coins, blocks, requireValid: () => this.requireValid() };
  }
}

/** Validates a path and writes it in batches. It throws the failure of the earliest block, once all work has stopped. */
export async function connectBlocks(parts: PipelineParts, run: Run): Promise<void> {
  const { store, validator, threads, events } = parts;
  const batchBytes = parts.batchBytes();
  const { path, view, overlap, signal } = run;
  const workers =
    threads.length > 0 && path.length > FEW_BLOCKS
      ? onWorkerThreads(threads, validator, store, path[path.length - 1])
      : onThisThread(validator, store);
  const blocks = new ReadAhead(path, workers, parts.load);
  const keepBlocks = store.indexed && [...events.followers].some((follower) => follower.connecting);
  let { totals } = run;
  let batch = new OpenBatch();
  let writing = Promise.resolve();
  let failed = false;

  // Stages 3 and 4. A function of its own, since a variable of the loop would keep each block alive through the next.
  const connect = async (entry: ChainEntry): Promise<void> => {
    const checked = await blocks.next();
    const spent = await validator.spend(entry, checked.raw, checked.outline(), view);
    const finished = checked.finish(spent);
    void finished.failure.then((error) => {
      failed ||= error !== undefined;
    });
    const withCoins = keepBlocks ? deferDecoding(entry, checked, spent) : undefined;
    batch.blocks.push({ entry, withCoins, ...finished });
    batch.bytes += checked.raw.length + BLOCK_OVERHEAD;
    for (const coins of spent) for (const { script } of coins) batch.bytes += script.length;
    events.emit({ type: "validated", entry, size: checked.raw.length, txCount: spent.length });
  };

  // Stage 5.
  const flush = async (): Promise<void> => {
    await writing;
    const full = batch;
    if (full.blocks.length === 0) return;
    batch = new OpenBatch();
    writing = full.close(totals, view.seal(), workers.takeDeltas()).then((closed) => {
      totals = closed.rows.totals;
      return run.write(closed);
    });
    // It is awaited at the next flush; until then its failure must not count as unhandled.
    writing.catch(() => {});
    // A block that fills a batch twice over may be followed by more such, and they are not to be held together.
    if (!overlap || full.bytes > 2 * batchBytes) await writing;
  };

  try {
    for (const [done, entry] of path.entries()) {
      if (signal?.aborted || failed) break;
      await connect(entry);
      // With no threads to wait for, nothing else would let the batch before this one take its next step.
      if (threads.length === 0) await nextTurn();
      // Large batches write fewer coins, but nothing overlaps the first or the last, so they are small at the ends.
      const count = batch.blocks.length;
      const nearAnEnd = batch.bytes >= batchBytes / 8 && count >= Math.min(done + 1 - count, path.length - done);
      if (batch.bytes >= batchBytes || nearAnEnd || Date.now() - batch.started > BATCH_MILLISECONDS) await flush();
    }
    if (!failed) await flush();
  } catch (error) {
    if (!(error instanceof LoadFailure)) throw error;
    if (overlap) await flush();
    throw error.cause;
  } finally {
    await Promise.allSettled([blocks.stop().then(workers.close), writing]);
    await writing;
    await batch.requireValid();
  }
}

function deferDecoding(
  { height }: ChainEntry,
  checked: CheckedBlock,
  spent: BlockWithCoins["spent"],
): () => BlockWithCoins {
  return () => ({ height, block: checked.decoded(), spent });
}
