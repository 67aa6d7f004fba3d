import { DecodeError, UserError } from "@assay/core";
import { openPool, type Pool, readStatus } from "@assay/db";
import { queryCaveats } from "@assay/db/analytics/caveats";
import { QueryError } from "@assay/db/analytics/cells";
import { isReaderUrl, NoLoginError, QUERY_SETTINGS, readOnlyUrl } from "@assay/db/analytics/logins";
import { streamQuery } from "@assay/db/analytics/query";
import { toStandardOutput } from "@assay/export/destination";
import { csvSink, jsonSink, printable, tableSink } from "@assay/export/text";
import type { Register, Runtime } from "@assay/program/command";
import { openReader } from "@assay/program/database";
import { type DatabaseFlags, flag, withDatabaseFlags } from "@assay/program/options";
import { printJson } from "@assay/program/output";
import { hasStandardInput, readTextFile } from "@assay/program/text-file";
import type { Command } from "commander";

interface SqlFlags extends DatabaseFlags {
  readonly csv?: boolean;
}

/** The read-only role's URL. A query can do without it, since it runs in a read-only transaction anyway. */
async function findUrl(flags: SqlFlags, { lifetime, log }: Runtime, query: string | undefined): Promise<string> {
  const warnOfGaps = async (sql: Pool): Promise<void> => {
    for (const caveat of await queryCaveats(sql, query ?? "")) log.warn(caveat);
  };
  if (flags.databaseUrl && isReaderUrl(flags.databaseUrl)) {
    const reader = await openPool(flags.databaseUrl, { connections: 1 });
    await warnOfGaps(reader).finally(() => reader.end());
    return flags.databaseUrl;
  }
  const { pool, url } = await openReader(flags, lifetime, { connections: 1 });
  if (!(await readStatus(pool)).indexed) {
    log.warn("A bulk load is under way: addresses are incomplete, and look-ups are slow until it ends.");
  }
  await warnOfGaps(pool);
  try {
    return await readOnlyUrl(pool, url, "reader");
  } catch (error) {
    if (!(error instanceof NoLoginError && query !== undefined)) throw error;
    log.warn(`${error.message} The query runs as you, in a read-only transaction.`);
    return url;
  }
}

/** Adds the line at fault, with a caret under the place. */
function pointAt(query: string, { message, position }: QueryError): UserError {
  if (!position) return new UserError(printable(message));
  const before = [...query]
    .slice(0, position - 1)
    .join("")
    .split("\n");
  const shown = (line: string): string => printable(line.replace(/[\t\r]/g, " "));
  const caret = `${" ".repeat(shown(before[before.length - 1]).length)}^`;
  return new UserError(`${printable(message)}\n${shown(query.split("\n")[before.length - 1])}\n${caret}`);
}

/** Undefined if none was given. Where a query may still come, the connection string and its password are not shown. */
async function readQuery(argument: string | undefined, { csv }: SqlFlags): Promise<string | undefined> {
  const piped = argument === "-" || (argument === undefined && (await hasStandardInput(csv || process.stdout.isTTY)));
  if (/^\S+\.sql$/i.test(argument ?? "")) {
    throw new UserError(
      `Give the query itself, or the file on standard input: assay sql < ${printable(argument ?? "")}`,
    );
  }
  if (!piped) return argument;
  return readTextFile("-").catch((error) => {
    throw error instanceof DecodeError ? new UserError(`Cannot read the query: ${error.message}.`) : error;
  });
}

/** A query may open with a comment, whose dashes would pass for a flag's. No flag has a second line. */
function allowOpeningComment(command: Command): Command {
  const parseOptions = command.parseOptions.bind(command);
  command.parseOptions = (args) => parseOptions(args.map((arg) => (/^--.*[\r\n]/.test(arg) ? ` ${arg}` : arg)));
  return command;
}

export const registerSql: Register = (program, runtime) => {
  withDatabaseFlags(allowOpeningComment(program.command("sql")))
    .summary("run a read-only query")
    .description(
      "Run one read-only query on the analytics schema, and print a table, JSON or CSV.\n" +
        "With no query, print the read-only role's connection string, for psql, Metabase or Grafana.",
    )
    .argument("[query]", "the query; without it, or with -, standard input is read")
    .addOption(flag("--csv", "print CSV"))
    .action(async (argument: string | undefined, flags: SqlFlags) => {
      const { lifetime } = runtime;
      if (flags.csv && flags.json) throw new UserError("--csv and --json are two formats. Give only one.");
      const query = await readQuery(argument, flags);
      if (query === undefined && flags.csv) throw new UserError("--csv needs a query.");
      if (query?.trim() === "") throw new UserError("The query is empty.");
      const url = await findUrl(flags, runtime, query);
      if (query === undefined) {
        if (!flags.databaseUrl && process.stderr.isTTY) {
          runtime.log.info('The embedded Postgres answers only while a command such as "assay serve" runs.');
        }
        return flags.json ? printJson({ url }) : console.log(url);
      }
      const pool = await openPool(url, { connections: 1, settings: QUERY_SETTINGS });
      lifetime.onEnd(() => pool.end({ timeout: 0 }));
      await toStandardOutput(async (write) => {
        const sink = (flags.json ? jsonSink : flags.csv ? csvSink : tableSink)(write);
        await streamQuery(pool, query, sink, lifetime.signal).catch((error) => {
          throw error instanceof QueryError ? pointAt(query, error) : error;
        });
        await sink.finish();
      });
    });
};
