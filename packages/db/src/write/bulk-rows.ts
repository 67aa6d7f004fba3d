/**
 * In a bulk load, each of the three large tables is written on a connection of its own, as the rows are made. Those
 * commit just before the tip does, so for that moment, or after a kill, they hold rows above it. No reader sees those
 * rows: ours reach rows through `blocks` or wait for the load to end, and for analysts there is `cutViewsAtTip`.
 */
import type { Pool, Queryable } from "../connection.ts";
import { getsLock, WriterBusyError } from "../writer-lock.ts";
import { emptyTables, ROW_TABLES, type RowTable } from "./block-rows.ts";
import type { CopyRows } from "./copy.ts";

/** "Rows" in ASCII. The connections share it until they commit, so that the next writer can wait for them. */
const ROWS_LOCK = 0x526f7773;

/** One batch's open transactions, one for each large table. They begin with the first rows. */
export class RowLanes {
  private readonly pool: Pool;
  private readonly mayCommit: Promise<unknown>;
  private decide: (proof: Promise<unknown>) => void = () => {};
  private readonly ended: Promise<unknown>[] = [];
  private connections: Promise<Queryable>[] | undefined;
  /** The last of the copies, which run one after another. Once it has failed, so do all later ones. */
  private copying: Promise<void> = Promise.resolve();

  constructor(pool: Pool) {
    this.pool = pool;
    this.mayCommit = new Promise((resolve) => {
      this.decide = resolve;
    });
    this.mayCommit.catch(() => {});
  }

  /** `transactions` commits first, so its primary key tells whether any table has rows above the tip. */
  private connect(): Promise<Queryable> {
    const turn = this.ended[0] ?? this.mayCommit;
    return new Promise((resolve, reject) => {
      const transaction = this.pool.begin(async (sql) => {
        await sql`select pg_advisory_xact_lock_shared(${ROWS_LOCK}::int8)`;
        resolve(sql);
        await turn;
      });
      this.ended.push(transaction);
      transaction.catch(reject);
    });
  }

  /** Takes the rows so far. Returns once the rows before them are in Postgres, so that few wait in memory. */
  send(tables: Record<RowTable, CopyRows>): Promise<void> {
    const taken = emptyTables();
    for (const table of ROW_TABLES) taken[table].append(tables[table].take());
    return this.enqueue(() => {
      this.connections ??= ROW_TABLES.map(() => this.connect());
      return allOrFirstFailure(
        this.connections.map(async (sql, lane) => taken[ROW_TABLES[lane]].copyInto(await sql, ROW_TABLES[lane])),
      );
    });
  }

  private enqueue(step: () => Promise<void>): Promise<void> {
    const before = this.copying;
    this.copying = before.then(step);
    // Whoever sends or commits next hears of a failure.
    this.copying.catch(() => {});
    return before;
  }

  /** Sends the last rows while `work` runs on the writer's connection, and commits them all once it has succeeded. */
  async commitAfter(tables: Record<RowTable, CopyRows>, writer: Queryable, work: () => Promise<void>): Promise<void> {
    const sent = this.send(tables);
    // The last query shows that the writer's lock was still held after these connections took theirs.
    this.decide(allOrFirstFailure([work(), sent, this.copying]).then(() => writer`select`));
    await this.end();
  }

  /** Rolls back whatever has not committed. */
  async abandon(): Promise<void> {
    void Promise.allSettled([this.enqueue(() => Promise.reject(new Error("this batch's rows were rolled back")))]);
    this.decide(this.copying);
    await Promise.allSettled([this.end()]);
  }

  private async end(): Promise<void> {
    // Until then, the transactions may not have begun.
    await Promise.allSettled([this.mayCommit]);
    await allOrFirstFailure([this.mayCommit, ...this.ended]);
  }
}

/** As `Promise.all`, but nothing is still running when it throws. */
export async function allOrFirstFailure(promises: readonly Promise<unknown>[]): Promise<void> {
  for (const result of await Promise.allSettled(promises)) if (result.status === "rejected") throw result.reason;
}

/** For a new writer. The one before may have lost only the connection with its lock, and be stalled or gone with these open. */
export async function requireNoRowLanes(sql: Queryable): Promise<void> {
  if (await getsLock(sql, () => sql`select pg_advisory_xact_lock(${ROWS_LOCK}::int8)`)) return;
  const holders = await sql<{ pid: number }[]>`
    select pid from pg_locks
    where locktype = 'advisory' and classid = 0 and objid::int8 = ${ROWS_LOCK}::int8 and granted
      and database = (select oid from pg_database where datname = current_database())
    order by pid`;
  if (holders.length === 0) return;
  throw new WriterBusyError(
    "Another Assay still has a batch open in this database. Stop it, or end its connections with " +
      `pg_terminate_backend: ${holders.map(({ pid }) => pid).join(", ")}.`,
  );
}

/** Within the writer's transaction. With no indexes, the deletes read whole tables; they are needed only after a kill in that moment. */
export async function discardRowsAboveTip(sql: Queryable): Promise<void> {
  await sql`select pg_advisory_xact_lock(${ROWS_LOCK}::int8)`;
  const [{ above }] = await sql<{ above: number }[]>`select (height::int8 + 1) << 16 as above from chain_state`;
  const { count } = await sql`delete from transactions where id >= ${above}`;
  if (count === 0) return;
  await sql`delete from inputs where tx_id >= ${above}`;
  await sql`delete from outputs where tx_id >= ${above}`;
}
