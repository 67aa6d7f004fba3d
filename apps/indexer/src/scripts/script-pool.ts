import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { ByteWriter, type ScriptError, type Transaction, type TxOutput } from "@assay/core";
import { packageRoot } from "@assay/db";
import { packInputs, runJob, type ScriptJob } from "./script-job.ts";

export interface Spend {
  readonly tx: Transaction;
  readonly spent: readonly TxOutput[];
}

/** About ten milliseconds of work. */
const JOB_INPUTS = 128;

interface Pending {
  readonly inputs: number;
  resolve(result: ScriptError | undefined): void;
  reject(error: unknown): void;
}

/** A thread answers its jobs in order. */
class Thread {
  backlog = 0;
  private readonly worker: Worker;
  private readonly pending: Pending[] = [];
  private failure: unknown;

  constructor() {
    this.worker = new Worker(join(packageRoot(), "dist/script-worker.js"), {
      // Nothing outlives a job, so a small nursery does, and stays in the processor's cache.
      resourceLimits: { maxYoungGenerationSizeMb: 6 },
    });
    this.worker.on("message", (result: ScriptError | undefined) => {
      const job = this.pending.shift();
      this.backlog -= job?.inputs ?? 0;
      job?.resolve(result);
    });
    this.worker.on("error", (error) => this.fail(error));
    this.worker.on("exit", () => this.fail(new Error("a script worker stopped")));
  }

  private fail(error: unknown): void {
    this.failure ??= error;
    for (const job of this.pending.splice(0)) job.reject(this.failure);
  }

  run(job: ScriptJob, inputs: number): Promise<ScriptError | undefined> {
    if (this.failure) return Promise.reject(this.failure);
    this.backlog += inputs;
    this.worker.postMessage(job, [job.packed.buffer as ArrayBuffer]);
    return new Promise((resolve, reject) => this.pending.push({ inputs, resolve, reject }));
  }

  async close(): Promise<void> {
    await this.worker.terminate();
  }
}

/**
 * Verifies scripts on worker threads, or on this one if there are none. Jobs queue at the threads, not here,
 * so they keep working however long this thread is busy with the next blocks.
 */
export class ScriptPool {
  private readonly threads: Thread[];
  private readonly writer = new ByteWriter(65_536);

  constructor(workers: number) {
    this.threads = Array.from({ length: workers }, () => new Thread());
  }

  /** The first failure in the order given, or undefined if every input may spend its coin. */
  async verify(spends: readonly Spend[], flags: number): Promise<ScriptError | undefined> {
    const results: Promise<ScriptError | undefined>[] = [];
    const writer = this.writer.reset();
    let inputs = 0;
    const send = (): void => {
      results.push(this.run({ flags, packed: writer.finish().slice() }, inputs));
      writer.reset();
      inputs = 0;
    };
    for (const { tx, spent } of spends) {
      // Each piece carries the whole transaction, so a large one is cut into few.
      const piece = Math.max(JOB_INPUTS, Math.ceil(spent.length / (2 * this.threads.length || 1)));
      for (let from = 0; from < spent.length; from += piece) {
        const to = Math.min(from + piece, spent.length);
        packInputs(writer, tx, spent, from, to);
        inputs += to - from;
        if (inputs >= JOB_INPUTS) send();
      }
    }
    if (inputs > 0) send();
    return (await Promise.all(results)).find((error) => error !== undefined);
  }

  private async run(job: ScriptJob, inputs: number): Promise<ScriptError | undefined> {
    if (this.threads.length === 0) return runJob(job);
    return this.threads
      .reduce((idlest, thread) => (thread.backlog < idlest.backlog ? thread : idlest))
      .run(job, inputs);
  }

  async close(): Promise<void> {
    await Promise.all(this.threads.map((thread) => thread.close()));
  }
}
