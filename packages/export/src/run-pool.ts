/** Shares runs between threads, and gives their parts back in order. */
import { once } from "node:events";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { type Pool, packageRoot } from "@assay/db";
import type { Part } from "./format.ts";
import { encodeRun, type RunJob, type RunReply } from "./run-job.ts";

export interface ExportSource {
  /** The owner's, with `EXPORT_SETTINGS`. */
  readonly pool: Pool;
  readonly url: string;
  /** The most threads, each with a connection. With 0, the runs are read on this thread. */
  readonly workers: number;
  readonly rowsPerRun: number;
  readonly signal: AbortSignal;
}

async function ask(worker: Worker, job: RunJob, signal: AbortSignal): Promise<Part | undefined> {
  worker.postMessage(job);
  const [reply] = (await once(worker, "message", { signal })) as [RunReply];
  if ("error" in reply) throw Object.assign(reply.error, { code: reply.code });
  return reply.part;
}

/** At most two parts a thread wait to be taken, so memory does not grow with the export. */
export async function* encodeRuns(source: ExportSource, jobs: readonly RunJob[]): AsyncGenerator<Part | undefined> {
  const { pool, url, signal } = source;
  const load = jobs.reduce((sum, job) => sum + job.load, 0);
  // A thread takes about as long to start as a small run takes to read.
  const threads = Math.min(source.workers, jobs.length, load > source.rowsPerRun ? Number.POSITIVE_INFINITY : 0);
  if (threads === 0) {
    for (const job of jobs) {
      signal.throwIfAborted();
      yield await encodeRun(pool, job);
    }
    return;
  }
  const script = join(packageRoot(), "dist/export-worker.js");
  // A young generation with no limit goes on growing for minutes, and gains nothing by it.
  const resourceLimits = { maxYoungGenerationSizeMb: 12 };
  const workers = Array.from({ length: threads }, () => new Worker(script, { workerData: url, resourceLimits }));
  const ending = new AbortController();
  const stopped = AbortSignal.any([signal, ending.signal]);
  for (const worker of workers) worker.on("error", (error) => ending.abort(error));
  const idle = [...workers];
  const waiting: ((worker: Worker) => void)[] = [];
  const run = async (job: RunJob): Promise<Part | undefined> => {
    const worker = idle.pop() ?? (await new Promise<Worker>((resolve) => waiting.push(resolve)));
    try {
      stopped.throwIfAborted();
      return await ask(worker, job, stopped);
    } finally {
      (waiting.shift() ?? idle.push.bind(idle))(worker);
    }
  };
  const underWay: Promise<Part | undefined>[] = [];
  try {
    for (const job of jobs) {
      const part = run(job);
      // Its failure is heard when its turn comes.
      part.catch(() => {});
      underWay.push(part);
      if (underWay.length >= 2 * threads) yield await underWay.shift();
    }
    while (underWay.length > 0) yield await underWay.shift();
  } finally {
    ending.abort();
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
}
