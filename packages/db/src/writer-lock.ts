import { UserError } from "@assay/core";
import { errorCode, type Queryable } from "./connection.ts";

/** "Assay" in ASCII. */
const WRITER_LOCK = 0x4173736179;

export class WriterBusyError extends UserError {}

/**
 * Makes this connection the database's one writer, until it ends. It waits briefly, since the connection of a writer
 * that was just killed takes a moment to end.
 */
export async function takeWriterLock(sql: Queryable): Promise<void> {
  if (await getsLock(sql, () => sql`select pg_advisory_lock(${WRITER_LOCK}::int8)`)) return;
  throw new WriterBusyError(
    "Another Assay is already writing to this database. Stop it first, or use another database.",
  );
}

/** Outside a transaction: whether `take` gets its lock within a moment. */
export async function getsLock(sql: Queryable, take: () => Promise<unknown>): Promise<boolean> {
  await sql`set lock_timeout = '3s'`;
  try {
    await take();
    return true;
  } catch (cause) {
    if (errorCode(cause) !== "55P03") throw cause;
    return false;
  } finally {
    await sql`set lock_timeout = 0`;
  }
}
