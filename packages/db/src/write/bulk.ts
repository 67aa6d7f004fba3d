/** A bulk load writes to tables with no secondary indexes, and builds them at the end. Every step survives a kill. */
import { CHANGE_CHANNEL, type Pool, type Queryable } from "../connection.ts";
import { mergeDeltas } from "./script-totals.ts";

const BULK_TABLES = ["transactions", "inputs", "outputs", "utxos", "scripts"];

/** Tells readers that something changed, once the surrounding transaction commits. */
export async function announceChange(sql: Queryable): Promise<void> {
  await sql`
    with bumped as (update chain_state set revision = revision + 1, updated_at = now() returning revision)
    select pg_notify(${CHANGE_CHANNEL}, revision::text) from bumped`;
}

/** Call inside a transaction. Validation keeps the one index that it needs. */
export async function deferIndexes(sql: Queryable): Promise<void> {
  const indexes = await sql<{ name: string }[]>`
    insert into deferred_indexes (name, definition)
    select indexrelid::regclass::text, pg_get_indexdef(indexrelid) from pg_index
    where indrelid = any(${BULK_TABLES}::text[]::regclass[]) and indexrelid <> 'utxos_outpoint'::regclass
      and not exists (select from pg_constraint where conindid = indexrelid)
    returning name`;
  await sql`update chain_state set indexed = false`;
  for (const { name } of indexes) await sql.unsafe(`drop index ${name}`);
  await announceChange(sql);
}

function buildIndex(pool: Pool, name: string): Promise<unknown> {
  return pool.begin(async (sql) => {
    const [claimed] = await sql<
      { definition: string }[]
    >`delete from deferred_indexes where name = ${name} returning definition`;
    if (claimed) await sql.unsafe(claimed.definition);
  });
}

/**
 * `script_deltas` is partitioned by the first hex digit of the key. Each part is added up and emptied on its own, which
 * bounds the sort, the disk in use and the work that a kill loses. Going in order keeps the index of `scripts` packed.
 */
async function addUpScripts(pool: Pool): Promise<void> {
  for (const digit of "0123456789abcdef") {
    await pool.begin(async (sql) => {
      const part = `script_deltas_${digit}` as const;
      await sql`lock table ${sql(part)}`;
      await sql`set local enable_hashagg = off`;
      await sql`select set_config('work_mem', current_setting('maintenance_work_mem'), true)`;
      const [{ some }] = await sql<{ some: boolean }[]>`
        select exists (select from scripts where script_key >= ${digit.padEnd(32, "0")}) as some`;
      await mergeDeltas(sql, part, some);
      await sql`truncate ${sql(part)}`;
    });
  }
}

/** Most of the rows that a load put in `utxos` have been spent since. */
function compactUtxos(pool: Pool): Promise<unknown> {
  return pool`vacuum full utxos`;
}

/** Adds up the script totals and builds the indexes, `parallel` at a time. Each step commits on its own. */
export async function buildDeferredIndexes(
  pool: Pool,
  parallel: number,
  onStep: (done: number, of: number) => void,
): Promise<void> {
  const names = (await pool<{ name: string }[]>`select name from deferred_indexes order by name`).map(
    ({ name }) => name,
  );
  const indexesOf = (table: string): string[] => names.filter((name) => name.startsWith(`${table}_`));
  const analyze = (table: string): Promise<unknown> => pool`analyze ${pool(table)}`;
  const finish = (table: string, prepare?: (pool: Pool) => Promise<unknown>) => async (): Promise<void> => {
    await prepare?.(pool);
    // First, since a hash index is sized from the statistics.
    await analyze(table);
    for (const name of indexesOf(table)) await buildIndex(pool, name);
  };
  const inOrder = ["scripts", "transactions", "utxos"].flatMap(indexesOf);
  const steps = [
    finish("scripts", addUpScripts),
    finish("transactions"),
    ...names.filter((name) => !inOrder.includes(name)).map((name) => () => buildIndex(pool, name)),
    finish("utxos", compactUtxos),
    ...["inputs", "outputs", "blocks", "block_stats", "daily_stats"].map((table) => () => analyze(table)),
  ];
  const queue = steps.values();
  let done = 0;
  onStep(done, steps.length);
  const lanes = Array.from({ length: parallel }, async () => {
    for (const step of queue) {
      await step();
      onStep(++done, steps.length);
    }
  });
  for (const lane of await Promise.allSettled(lanes)) if (lane.status === "rejected") throw lane.reason;
}
