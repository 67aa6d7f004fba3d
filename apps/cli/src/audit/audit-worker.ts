import { parentPort, workerData } from "node:worker_threads";
import { setHashing, setSignatures, UserError } from "@assay/core";
import { nativeHashing, wasmSignatures } from "@assay/core/native";
import { createPool, errorCode, runAuditTask } from "@assay/db";
import type { WorkerReply, WorkerRequest, WorkerSetup } from "./audit-threads.ts";

const { url, network, connections } = workerData as WorkerSetup;
const pool = createPool(url, { connections });
const reply = (message: WorkerReply): void => parentPort?.postMessage(message);

setHashing(nativeHashing);
// Only a signet's blocks are signed. The native binding would abort the process if this thread were ended within it.
if (network.signetChallenge) setSignatures(wasmSignatures());
parentPort?.on("message", ({ id, task }: WorkerRequest) => {
  runAuditTask(pool, network, task).then(
    (findings) => reply({ id, findings }),
    // An error loses its class and its code on the way to another thread.
    (error: Error) => reply({ id, error, code: errorCode(error), forUser: error instanceof UserError }),
  );
});
