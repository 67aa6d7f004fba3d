import { parentPort, workerData } from "node:worker_threads";
import { enableNativeCrypto, nativeSignatures } from "@assay/core/native";
import { runChecks } from "./checks.ts";

enableNativeCrypto();
const library = nativeSignatures();
parentPort?.on("message", (records: Uint8Array) => {
  runChecks(records, library, workerData.share, workerData.of);
  parentPort?.postMessage("done");
});
parentPort?.postMessage("ready");
