import { UserError } from "@assay/core";
import { errorCode, isConnectionError } from "@assay/db";
import { Command } from "commander";
import { registerCheckBlock } from "./commands/check-block.ts";
import { registerExport } from "./commands/export.ts";
import { registerImport } from "./commands/import.ts";
import { registerInvalidate } from "./commands/invalidate.ts";
import { registerKeys } from "./commands/keys.ts";
import { registerServe } from "./commands/serve.ts";
import { registerSql } from "./commands/sql.ts";
import { registerStart } from "./commands/start.ts";
import { registerAudit, registerStatus } from "./commands/status.ts";
import { registerSync } from "./commands/sync.ts";
import { registerVerify } from "./commands/verify.ts";
import { Lifetime } from "./lifetime.ts";
import { createLog } from "./log.ts";
import { ignoreUnsetVariables } from "./options.ts";
import { packageVersion } from "./version.ts";

// In the order that --help lists them.
const COMMANDS = [
  registerStart,
  registerSync,
  registerServe,
  registerImport,
  registerStatus,
  registerAudit,
  registerCheckBlock,
  registerInvalidate,
  registerVerify,
  registerSql,
  registerExport,
  registerKeys,
];

/** A sentence for what the user can mend, and a stack trace only for what is our own fault. */
function explain(error: unknown): string {
  if (error instanceof UserError) return error.message;
  if (isConnectionError(error))
    return "The connection to Postgres was lost. Everything committed is safe: run the command again.";
  if (["53100", "ENOSPC"].includes(errorCode(error)))
    return "The disk is full. Everything committed is safe: make room and run the command again.";
  return error instanceof Error ? (error.stack ?? error.message) : String(error);
}

const lifetime = new Lifetime();
const program = new Command("assay")
  .description("The Bitcoin explorer that checks everything it shows.")
  .version(packageVersion());
const log = createLog();
for (const register of COMMANDS) register(program, { lifetime, log });
program.hook("preSubcommand", (_, command) => ignoreUnsetVariables(command));

try {
  await program.parseAsync();
} catch (error) {
  const interrupted = lifetime.signal.aborted && !(error instanceof UserError);
  console.error(
    interrupted ? "Stopped. Everything committed is safe: run the command again to go on." : explain(error),
  );
  process.exitCode = interrupted ? lifetime.interruptedCode : 1;
}
await lifetime.end();
// Next keeps handles open, so leave once standard output has drained.
process.stdout.write("", () => process.exit());
