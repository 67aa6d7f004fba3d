import { once } from "node:events";
import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { seconds } from "./measure.ts";

/** The seconds that the checks in each file take on all cores, with the indexer's own library. */
export async function signatureFloor(files: readonly string[]): Promise<number[]> {
  const of = availableParallelism();
  const workers = Array.from(
    { length: of },
    (_, share) => new Worker(new URL("./floor-worker.js", import.meta.url), { workerData: { share, of } }),
  );
  const replies = (): Promise<unknown> => Promise.all(workers.map((worker) => once(worker, "message")));
  await replies();
  const times: number[] = [];
  for (const file of files) {
    const bytes = readFileSync(file);
    const shared = new Uint8Array(new SharedArrayBuffer(bytes.length));
    shared.set(bytes);
    times.push(
      await seconds(() => {
        for (const worker of workers) worker.postMessage(shared);
        return replies();
      }),
    );
  }
  await Promise.all(workers.map((worker) => worker.terminate()));
  return times;
}
