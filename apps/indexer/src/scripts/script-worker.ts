import { getPriority, setPriority } from "node:os";
import { parentPort } from "node:worker_threads";
import { enableNativeCrypto } from "@assay/core/native";
import { runJob, type ScriptJob } from "./script-job.ts";

// A new block waits on the thread that writes it, so that one goes first. Only on Linux has a thread its own priority.
if (process.platform === "linux") setPriority(Math.min(getPriority() + 7, 19));
enableNativeCrypto();
parentPort?.on("message", (job: ScriptJob) => parentPort?.postMessage(runJob(job)));
