import { join } from "node:path";
import { type TransferListItem, Worker } from "node:worker_threads";
import { packageRoot } from "@assay/db";
import type { Tasks } from "./tasks.ts";

interface Pending {
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Runs `Tasks` in the order given. They queue at the thread, so it keeps working however long this one is busy. */
export class Thread {
  /** The work that it has been given and not finished, roughly in bytes of transactions. Callers keep it. */
  backlog = 0;
  private readonly worker: Worker;
  private readonly pending: Pending[] = [];
  /** Set to 1 to make the thread end before its next task. */
  private readonly closing = new Int32Array(new SharedArrayBuffer(4));
  private readonly exited: Promise<unknown>;
  private failure: unknown;

  constructor() {
    this.worker = new Worker(join(packageRoot(), "dist/script-worker.js"), {
      workerData: this.closing,
      // Room for a decoded block to die young.
      resourceLimits: { maxYoungGenerationSizeMb: 48 },
    });
    this.worker.on("message", (result: unknown) => this.pending.shift()?.resolve(result));
    this.worker.on("error", (error) => this.fail(error));
    this.worker.on("exit", () => this.fail(new Error("a worker thread stopped")));
    this.exited = new Promise((resolve) => this.worker.once("exit", resolve));
  }

  private fail(error: unknown): void {
    this.failure ??= error;
    for (const task of this.pending.splice(0)) task.reject(this.failure);
  }

  /** The buffers in `moved` can no longer be used here. */
  run<Name extends keyof Tasks>(
    name: Name,
    args: Parameters<Tasks[Name]>,
    moved: readonly TransferListItem[] = [],
  ): Promise<ReturnType<Tasks[Name]>["result"]> {
    if (this.failure) return Promise.reject(this.failure);
    this.worker.postMessage([name, args], moved);
    return new Promise((resolve, reject) => this.pending.push({ resolve: resolve as Pending["resolve"], reject }));
  }

  /** It waits for the task under way: to terminate a thread within the `secp256k1` binding aborts the whole process. */
  async close(): Promise<void> {
    Atomics.store(this.closing, 0, 1);
    this.worker.postMessage([]);
    await this.exited;
  }
}

export function idlest(threads: readonly Thread[]): Thread {
  return threads.reduce((best, thread) => (thread.backlog < best.backlog ? thread : best));
}

/** Runs `work` on the idlest thread, and counts `size` against that thread meanwhile. */
export function onIdlest<Result>(
  threads: readonly Thread[],
  size: number,
  work: (thread: Thread) => Promise<Result>,
): Promise<Result> {
  const thread = idlest(threads);
  thread.backlog += size;
  return work(thread).finally(() => {
    thread.backlog -= size;
  });
}
