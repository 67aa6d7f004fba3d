import { UserError } from "@assay/core";
import { describeConnectionError, errorCode, isConnectionError, isDiskFull } from "@assay/db";
import { Lifetime } from "@assay/program/lifetime";
import { createLog } from "@assay/program/log";
import { buildProgram } from "./program.ts";

/** A sentence for what the user can mend, and a stack trace only for what is our own fault. */
function explain(error: unknown): string {
  if (error instanceof UserError) return error.message;
  if (isDiskFull(error)) return "The disk is full. Everything committed is safe: make room and run the command again.";
  if (isConnectionError(error))
    return `${describeConnectionError(error)} Everything committed is safe: run the command again.`;
  if (errorCode(error) === "57014")
    return `Postgres cancelled a query (${(error as Error).message}). Everything committed is safe: run the command again.`;
  return error instanceof Error ? (error.stack ?? error.message) : String(error);
}

const lifetime = new Lifetime();
const program = await buildProgram({ lifetime, log: createLog() }, process.argv[2]);

try {
  await program.parseAsync();
  if (lifetime.failure) throw lifetime.failure;
} catch (thrown) {
  const error = lifetime.failure ?? thrown;
  const interrupted = lifetime.signal.aborted && !(error instanceof UserError);
  console.error(interrupted ? "Stopped. Everything committed is safe: run the command again." : explain(error));
  process.exitCode = interrupted ? lifetime.interruptedCode : 1;
}
await lifetime.end();
// Next keeps handles open, so leave once standard output has drained.
process.stdout.write("", () => process.exit());
