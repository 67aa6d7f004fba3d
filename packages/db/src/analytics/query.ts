/** A query from the command line. Its author holds the database's credentials, so it has no limits but one: it reads. */
import type { Pool } from "../connection.ts";
import { type Cell, cellParsers, explainQueryFailure, QueryError, type ResultColumn, resultColumns } from "./cells.ts";

export interface RowSink {
  /** Called once, before any row. */
  start(columns: readonly ResultColumn[]): void | Promise<void>;
  /** The next rows are not fetched until this is done. */
  write(rows: Cell[][]): void | Promise<void>;
}

const ROWS_PER_FETCH = 5000;

/** Throws `QueryError` if Postgres rejects the query. `pool` is opened with `QUERY_SETTINGS`. */
export async function streamQuery(pool: Pool, query: string, sink: RowSink, signal: AbortSignal): Promise<void> {
  const sql = await pool.reserve();
  try {
    // Once a transaction has read, it cannot be made read-write; and the extended protocol takes one statement only.
    await sql`begin read only`;
    await sql`select`;
    const statement = (): ReturnType<Pool["unsafe"]> => sql.unsafe(query, [], { simple: false }).signal(signal);
    const columns = resultColumns((await statement().describe()).columns);
    if (columns.length === 0) throw new QueryError("That statement gives no rows. Start with SELECT, WITH or EXPLAIN.");
    let started = false;
    for await (const rows of statement().parsers(cellParsers).values().cursor(ROWS_PER_FETCH)) {
      if (!started) await sink.start(columns);
      started = true;
      await sink.write(rows as Cell[][]);
    }
    if (!started) await sink.start(columns);
  } catch (error) {
    throw signal.aborted ? error : explainQueryFailure(error);
  } finally {
    await Promise.allSettled([sql`rollback`]);
    sql.release();
  }
}
