import { getPriority, setPriority } from "node:os";
import { parentPort, workerData } from "node:worker_threads";
import { enableNativeCrypto } from "@assay/core/native";
import { Tasks } from "../threads/tasks.ts";

// A new block waits on the thread that writes it, so that one goes first. Only on Linux has a thread its own priority.
if (process.platform === "linux") setPriority(Math.min(getPriority() + 7, 19));
enableNativeCrypto();
const closing = workerData as Int32Array;
const tasks = new Tasks();
parentPort?.on("message", ([name, args]: [keyof Tasks, unknown[]]) => {
  if (Atomics.load(closing, 0)) process.exit();
  const { result, moved } = Reflect.apply(tasks[name], tasks, args);
  parentPort?.postMessage(result, moved);
});
