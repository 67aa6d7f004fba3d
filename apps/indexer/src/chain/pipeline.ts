/**
 * The path of blocks from a source to Postgres. Each stage works on later blocks than the stage after it.
 *
 *   1. load     this thread    the bytes, in order
 *   2. check    any thread     decode, hash, and the rules that need no coins
 *   3. spend    this thread    find and spend the coins, in order: the one serial stage
 *   4. finish   as for 2       the rules that need coins, the scripts, and the rows
 *   5. write    Postgres       a batch at a time, which commits once all its blocks have passed. A bulk load sends
 *                              the rows as they come, and keeps only the batch's coins for its end.
 */
import { setImmediate as nextTurn } from "node:timers/promises";
import type { BlockWithCoins, ChainEntry, CoinChanges } from "@assay/core";
import type { ChainStore, ChainTotals, RowBatch } from "@assay/db";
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
  /** How long a validated block may wait for its batch to fill. */
  readonly batchMilliseconds?: number | undefined;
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

/** A slow or stalled source still shows progress, loses little to a kill, and leaves no transaction open. */
const BATCH_MILLISECONDS = 10_000;
/** What a block costs to hold beyond its bytes. */
const BLOCK_OVERHEAD = 2000;
/** Up to this many blocks are soonest done one at a time, with every thread on their scripts. */
const FEW_BLOCKS = 2;
/** The bytes of blocks that keep a thread busy. */
const BYTES_PER_THREAD = 3_000_000;
/** A bulk load sends a batch's rows in about this many parts. */
const PARTS_PER_BATCH = 32;

/**
 * Two batches are under way at a time, and between them they must hold work for every thread. A coin that is spent
 * within its batch is never written, and a bulk load, which keeps neither blocks nor rows, has the memory for more of that.
 */
export function batchBytesFor(threads: number, bulk: boolean): number {
  return Math.min(Math.max(bulk ? 64_000_000 : 20_000_000, threads * BYTES_PER_THREAD), 96_000_000);
}

/** A block could not be had, or failed before it spent anything. That says nothing of the blocks before it. */
class Interruption extends Error {}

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
      const checked = raw
        .then((bytes) => this.workers.check(entry, bytes))
        .catch((cause) => Promise.reject(new Interruption("not checked", { cause })));
      this.started.push(unawaited(checked));
    }
    return this.started.shift() as Promise<CheckedBlock>;
  }

  private async read(entry: ChainEntry): Promise<Uint8Array> {
    if (this.stopped) throw new Error("stopped");
    const raw = await this.load(entry);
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
  readonly blocks: { entry: ChainEntry; failure: FinishedBlock["failure"]; withCoins?: () => BlockWithCoins }[] = [];
  /** When its first block came. */
  started = Number.POSITIVE_INFINITY;
  bytes = 0;
  /** Settles once it has the rows of every block so far. */
  rows: Promise<RowBatch>;
  private readonly partBytes: number;
  private sentBytes = 0;

  constructor(empty: Promise<RowBatch>, batchBytes: number) {
    this.rows = unawaited(empty);
    this.partBytes = batchBytes / PARTS_PER_BATCH;
  }

  add(entry: ChainEntry, size: number, { rows: made, failure }: FinishedBlock, withCoins?: () => BlockWithCoins): void {
    if (this.blocks.length === 0) this.started = performance.now();
    this.blocks.push({ entry, failure, ...(withCoins && { withCoins }) });
    this.bytes += size;
    const endsPart = this.bytes - this.sentBytes >= this.partBytes;
    if (endsPart) this.sentBytes = this.bytes;
    const collected = this.rows.then(async (rows) => {
      const own = await made;
      if (own) rows.add(entry, own);
      else await this.requireValid();
      if (endsPart) await rows.sendAhead();
      return rows;
    });
    this.rows = unawaited(collected);
  }

  /** Throws the failure of the earliest block. */
  async requireValid(): Promise<void> {
    for (const { failure } of this.blocks) {
      const error = await failure;
      if (error) throw error;
    }
  }

  async close(coins: CoinChanges, deltas: Promise<Deltas[]>): Promise<Batch> {
    const [rows, made] = await Promise.all([this.rows, deltas]);
    rows.deltas = made;
    const blocks = this.blocks.flatMap(({ withCoins }) => withCoins?.() ?? []);
    const last = this.blocks[this.blocks.length - 1].entry;
    return { last, rows, coins, blocks, requireValid: () => this.requireValid() };
  }
}

/** Keeps stage 3 from running far ahead of stages 4 and 5, since the blocks between them are in memory. */
class Backlog {
  private readonly waiting: { size: number; done: Promise<unknown> }[] = [];
  private readonly limit: number;
  private bytes = 0;

  constructor(threads: number) {
    this.limit = (threads + 2) * BYTES_PER_THREAD;
  }

  async add(size: number, done: Promise<unknown>): Promise<void> {
    this.waiting.push({ size, done });
    for (this.bytes += size; this.bytes > this.limit; this.waiting.shift()) {
      await this.waiting[0].done;
      this.bytes -= this.waiting[0].size;
    }
  }
}

/** Validates a path and writes it in batches. It throws the failure of the earliest block, once all work has stopped. */
export async function connectBlocks(parts: PipelineParts, run: Run): Promise<void> {
  const { store, validator, threads, events, batchMilliseconds = BATCH_MILLISECONDS } = parts;
  const batchBytes = parts.batchBytes();
  const { path, view, overlap, signal } = run;
  const workers =
    threads.length > 0 && path.length > FEW_BLOCKS
      ? onWorkerThreads(threads, validator, store, path[path.length - 1])
      : onThisThread(validator, store);
  const blocks = new ReadAhead(path, workers, parts.load);
  const backlog = new Backlog(threads.length);
  const bulk = !store.indexed;
  const keepBlocks = !bulk && [...events.followers].some((follower) => follower.connecting);
  let batch = new OpenBatch(Promise.resolve(store.beginBatch(run.totals)), batchBytes);
  let writing = Promise.resolve();
  let failed = false;
  const timeLeft = (): number => batch.started + batchMilliseconds - performance.now();

  // Stages 3 and 4. A function of its own, since a variable of the loop would keep each block alive through the next.
  const connect = async (entry: ChainEntry): Promise<number> => {
    const coming = blocks.next();
    if (overlap && batch.blocks.length > 0 && (await takesOver(coming, timeLeft()))) await flush();
    const checked = await coming;
    const spent = await validator.spend(entry, checked.raw, checked.outline(), view);
    const finished = checked.finish(spent);
    void finished.failure.then((error) => {
      failed ||= error !== undefined;
    });
    let size = checked.raw.length + BLOCK_OVERHEAD;
    for (const coins of spent) for (const { script } of coins) size += script.length;
    batch.add(entry, size, finished, keepBlocks ? deferDecoding(entry, checked, spent) : undefined);
    events.emit({ type: "validated", entry, size: checked.raw.length, txCount: spent.length });
    return size;
  };

  // Stage 5.
  const flush = async (): Promise<void> => {
    await writing;
    const full = batch;
    if (full.blocks.length === 0) return;
    const next = full.rows.then(({ totals }) => store.beginBatch(totals));
    batch = new OpenBatch(next, batchBytes);
    writing = unawaited(full.close(view.seal(), workers.takeDeltas()).then(run.write));
    // A block that fills a batch twice over may be followed by more such, and they are not to be held together.
    if (!overlap || full.bytes > 2 * batchBytes) await writing;
  };

  try {
    for (const [done, entry] of path.entries()) {
      if (signal?.aborted || failed) break;
      await backlog.add(await connect(entry), batch.rows);
      // With no threads to wait for, nothing else would let the batch before this one take its next step.
      if (threads.length === 0) await nextTurn();
      // Outside a bulk load nothing overlaps the writing of the first batch or the last, so they are small at the ends.
      const count = batch.blocks.length;
      const nearAnEnd =
        !bulk && batch.bytes >= batchBytes / 8 && count >= Math.min(done + 1 - count, path.length - done);
      if (batch.bytes >= batchBytes || nearAnEnd || timeLeft() < 0) await flush();
    }
    if (!failed) await flush();
  } catch (error) {
    if (!(error instanceof Interruption)) throw error;
    if (overlap) await flush();
    throw error.cause;
  } finally {
    await Promise.allSettled([blocks.stop().then(workers.close), writing, batch.rows]);
    await store.abandonBatches();
    await writing;
    await batch.requireValid();
  }
}

/** For a promise that is awaited in its turn, unless something fails first. Its failure is not to count as unhandled. */
function unawaited<Result>(promise: Promise<Result>): Promise<Result> {
  promise.catch(() => {});
  return promise;
}

/** Whether `work` is still unsettled after that long. */
function takesOver(work: Promise<unknown>, milliseconds: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, Math.max(milliseconds, 0), true);
    const settled = (): void => {
      clearTimeout(timer);
      resolve(false);
    };
    work.then(settled, settled);
  });
}

function deferDecoding(
  { height }: ChainEntry,
  checked: CheckedBlock,
  spent: BlockWithCoins["spent"],
): () => BlockWithCoins {
  return () => ({ height, block: checked.decoded(), spent });
}
