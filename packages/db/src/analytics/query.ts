/** A query from the command line. Its author holds the database's credentials, so it has no limits but one: it reads. */
import { StringDecoder } from "node:string_decoder";
import type { Pool, Queryable } from "../connection.ts";
import {
  type Cell,
  cellParser,
  cellParsers,
  explainQueryFailure,
  QueryError,
  type ResultColumn,
  resultColumns,
} from "./cells.ts";

export interface RowSink {
  /** Called once, before any row. */
  start(columns: readonly ResultColumn[]): void | Promise<void>;
  /** The next rows are not fetched until this is done. */
  write(rows: Cell[][]): void | Promise<void>;
}

const ROWS_PER_BATCH = 5000;
const CHARACTERS_PER_BATCH = 16_000_000;
const ESCAPED: Readonly<Record<string, string>> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

/** The statement as it can stand in brackets. Undefined for one that cannot, such as EXPLAIN. */
async function asSubquery(sql: Queryable, query: string): Promise<string | undefined> {
  const bare = query.replace(/;(?:[\s;]|--[^\n\r]*(?:[\n\r]|$)|\/\*(?:[^*\n\r]|\*(?!\/))*\*\/)*$/, "");
  await sql`savepoint trial`;
  try {
    await sql.unsafe(`select from (${bare}\n) query`, [], { simple: false }).describe();
    return `(${bare}\n)`;
  } catch {
    await sql`rollback to trial`;
    return undefined;
  }
}

/** Postgres gives no parallel workers to a query that is fetched by count. COPY gets them, and waits for its reader. */
async function* copyBatches(
  sql: Queryable,
  subquery: string,
  types: readonly number[],
  signal: AbortSignal,
): AsyncGenerator<Cell[][]> {
  const parsers = types.map(cellParser);
  const cell = (field: string, at: number): Cell => {
    if (field === "\\N") return null;
    const text = field.includes("\\") ? field.replace(/\\(.)/gs, (_, letter) => ESCAPED[letter] ?? letter) : field;
    return parsers[at]?.(text) ?? text;
  };
  const copy = sql.unsafe(`copy ${subquery} to stdout`, [], { simple: false });
  // The stream comes only with the first rows, which may be all of the query's work.
  const stream = await copy.signal(signal).readable();
  signal.throwIfAborted();
  const stop = (): void => void stream.destroy(signal.reason);
  signal.addEventListener("abort", stop);
  const decoder = new StringDecoder();
  let [rows, characters, rest] = [[] as Cell[][], 0, ""];
  try {
    for await (const chunk of stream) {
      const lines = (rest + decoder.write(chunk)).split("\n");
      rest = lines.pop() ?? "";
      for (const line of lines) rows.push(line.split("\t").map(cell));
      characters += chunk.length;
      if (rows.length < ROWS_PER_BATCH && characters < CHARACTERS_PER_BATCH) continue;
      yield rows;
      [rows, characters] = [[], 0];
    }
    yield rows;
  } finally {
    signal.removeEventListener("abort", stop);
  }
}

/**
 * Throws `QueryError` if Postgres rejects the query. `pool` is opened with `QUERY_SETTINGS`. This closes it,
 * which is what ends a query whose reader has gone.
 */
export async function streamQuery(pool: Pool, query: string, sink: RowSink, signal: AbortSignal): Promise<void> {
  const sql = await pool.reserve();
  try {
    // Without this, a query runs on after its connection closes, until it has a row to send. Windows has no such check.
    await sql`set client_connection_check_interval = 500`.catch(() => {});
    // Once a transaction has read, it cannot be made read-write; and the extended protocol takes one statement only.
    await sql`begin read only`;
    await sql`select`;
    const statement = (): ReturnType<Pool["unsafe"]> => sql.unsafe(query, [], { simple: false }).signal(signal);
    const described = (await statement().describe()).columns ?? [];
    const columns = resultColumns(described);
    if (columns.length === 0) throw new QueryError("That statement gives no rows. Start with SELECT, WITH or EXPLAIN.");
    const subquery = await asSubquery(sql, query);
    const batches = subquery
      ? copyBatches(
          sql,
          subquery,
          described.map(({ type }) => type),
          signal,
        )
      : statement().parsers(cellParsers).values().cursor(ROWS_PER_BATCH);
    let started = false;
    for await (const rows of batches) {
      if (!started) await sink.start(columns);
      started = true;
      await sink.write(rows as Cell[][]);
    }
    if (!started) await sink.start(columns);
  } catch (error) {
    throw signal.aborted ? error : explainQueryFailure(error);
  } finally {
    await pool.end({ timeout: 0 });
  }
}
