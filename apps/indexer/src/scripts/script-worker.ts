import { parentPort } from "node:worker_threads";
import { enableNativeCrypto } from "@assay/core/native";
import { runJob, type ScriptJob } from "./script-job.ts";

enableNativeCrypto();
parentPort?.on("message", (job: ScriptJob) => parentPort?.postMessage(runJob(job)));
