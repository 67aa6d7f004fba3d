/** A thread with a connection of its own, which answers one job at a time. */
import { parentPort, workerData } from "node:worker_threads";
import { setHashing } from "@assay/core";
import { nativeHashing } from "@assay/core/native";
import { EXPORT_SETTINGS } from "@assay/db/analytics/export";
import { createPool, errorCode } from "@assay/db/connection";
import { encodeRun, type RunJob, type RunReply } from "./run-job.ts";

// Base58 addresses have a checksum.
setHashing(nativeHashing);
const pool = createPool(workerData as string, { connections: 1, settings: EXPORT_SETTINGS });

parentPort?.on("message", async (job: RunJob) => {
  try {
    const part = await encodeRun(pool, job);
    parentPort?.postMessage({ part } satisfies RunReply, part ? [part.bytes.buffer] : []);
  } catch (error) {
    parentPort?.postMessage({ error: new Error((error as Error).message), code: errorCode(error) } satisfies RunReply);
  }
});
