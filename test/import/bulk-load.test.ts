import { EventEmitter, once } from "node:events";
import { enableNativeCrypto } from "@assay/core/native";
import { readStatus } from "@assay/db";
import { Simulator } from "@assay/simnet";
import { afterAll, beforeAll, expect, test } from "vitest";
import { eventually } from "../support/cli.ts";
import { createChain, createDatabase, feed, openChain, tableDigests } from "../support/database.ts";

enableNativeCrypto();
const sim = new Simulator({ seed: 13 });
const [first, later] = [sim.mineMany(110, 6), sim.mineMany(5, 6)];
let plain = null;

beforeAll(async () => {
  plain = await createChain();
  await feed(plain.chain, sim.chain());
});
afterAll(() => plain.close());

const definitions = (sql) =>
  sql`
    select definition from pg_views where schemaname not in ('pg_catalog', 'information_schema')
    union all select pg_get_functiondef(oid) from pg_proc where pronamespace = 'analytics'::regnamespace order by 1`.values();
const seenBySql = (sql) =>
  tableDigests(
    sql,
    ["blocks", "transactions", "inputs", "outputs", "utxos"].map((view) => `analytics.${view}`),
  );

test.each(["an error", "a lost connection"])(
  "rows that commit ahead of the tip are never seen, and after %s are gone",
  async (fault) => {
    await using db = await createDatabase();
    let chain = await openChain(db.url, { bulkBytes: 1 });
    try {
      await chain.expect(1e9);
      await feed(chain, first);
      const before = await seenBySql(db.pool);
      const seen = [];
      const interrupter = {
        async committing(sql) {
          const [{ rows }] = await db.pool`select count(*) as rows from transactions`;
          seen.push(rows > (await readStatus(db.pool)).txCount, await seenBySql(db.pool));
          await (fault === "an error" ? sql`select 1 / 0` : sql`select pg_terminate_backend(pg_backend_pid())`);
        },
      };
      chain.attach(interrupter);
      await expect(feed(chain, later)).rejects.toThrow();
      expect(seen).toEqual([true, before]);
      chain.detach(interrupter);
      if (fault !== "an error") {
        await chain.close();
        chain = await openChain(db.url);
      }
      await feed(chain, later);
      await chain.buildIndexes();
    } finally {
      await chain.close();
    }
    expect(await tableDigests(db.pool)).toEqual(await tableDigests(plain.pool));
    expect(await definitions(db.pool)).toEqual(await definitions(plain.pool));
  },
);

const ONE_OPEN_BATCH = { bulkBytes: 1, batchBytes: 2_000_000, batchMilliseconds: 3_600_000 };

/** How many connections hold rows that they have not committed. */
async function openLanes(pool) {
  const [{ count }] = await pool`
    select count(*) from pg_locks where mode = 'RowExclusiveLock' and relation = 'transactions'::regclass
      and database = (select oid from pg_database where datname = current_database())`;
  return count;
}

/** Offers the blocks, and gives the one at `pauseAt` only after rows have gone ahead and `meanwhile` has run. */
function offerWithPause({ chain, pool }, blocks, pauseAt, meanwhile) {
  const pauses = new Set([pauseAt]);
  for (const [n, { block }] of blocks.entries()) {
    const load = async () => {
      if (pauses.delete(n)) await eventually(async () => (await openLanes(pool)) > 0).then(meanwhile);
      return block.raw;
    };
    chain.offer(chain.acceptHeader(block.header), { load });
  }
}

test("a batch's rows go to Postgres while it is still open, and commit with its tip", async () => {
  await using db = await createChain(ONE_OPEN_BATCH);
  await db.chain.expect(1e9);
  const seen = [];
  offerWithPause(db, sim.chain(), 100, async () => {
    const [row] = await db.pool`select (select count(*) from transactions) as rows, tx.* from
      (select chain_tx_count as "atTip" from blocks order by height desc limit 1) tx`;
    seen.push(row.rows - row.atTip);
  });
  await db.chain.activate();
  expect([seen, await openLanes(db.pool)]).toEqual([[0], 0]);
  await db.chain.buildIndexes();
  expect(await tableDigests(db.pool)).toEqual(await tableDigests(plain.pool));
});

test.each([
  ["a bulk load", { bulkBytes: 1 }],
  ["a bulk load on threads", { bulkBytes: 1, workers: 2 }],
  ["a load with indexes", {}],
])("while the source of %s stalls, the blocks that it gave are committed", async (_, options) => {
  await using db = await createChain({ ...options, batchMilliseconds: 100 });
  await db.chain.expect(options.bulkBytes ? 1e9 : 0);
  const stalledAt = 110;
  const committed = async () => (await readStatus(db.pool)).height === stalledAt && (await openLanes(db.pool)) === 0;
  for (const [n, { block }] of sim.chain().entries()) {
    const load = async () => {
      if (n === stalledAt) await eventually(committed);
      return block.raw;
    };
    db.chain.offer(db.chain.acceptHeader(block.header), { load });
  }
  await db.chain.activate();
  await db.chain.buildIndexes();
  expect(await tableDigests(db.pool)).toEqual(await tableDigests(plain.pool));
});

test.each(["transactions", "inputs", "outputs"])(
  "if the connection that holds a batch's %s is lost, none of the batch stays",
  async (table) => {
    await using db = await createChain(ONE_OPEN_BATCH);
    await db.chain.expect(1e9);
    const terminate = () => db.pool`
      select pg_terminate_backend(pid) from pg_locks where mode = 'RowExclusiveLock' and relation = ${table}::regclass
        and database = (select oid from pg_database where datname = current_database())`;
    offerWithPause(db, sim.chain(), 113, () => eventually(async () => (await terminate()).count > 0));
    await expect(db.chain.activate()).rejects.toThrow();
    const [{ rows }] = await db.pool`select count(*) as rows from transactions`;
    expect([rows, await openLanes(db.pool)]).toEqual([(await readStatus(db.pool)).txCount, 0]);
    await feed(db.chain, []);
    await db.chain.buildIndexes();
    expect(await tableDigests(db.pool)).toEqual(await tableDigests(plain.pool));
  },
);

test("a stalled writer that lost its lock keeps the next one out by name, until its batch's connections end", async () => {
  await using db = await createChain(ONE_OPEN_BATCH);
  await db.chain.expect(1e9);
  const [{ writer }] = await db.chain.store.sql`select pg_backend_pid() as writer`;
  const source = new EventEmitter();
  const [stalled, resumed] = [once(source, "stalled"), once(source, "resumed")];
  offerWithPause(db, sim.chain(), 113, () => {
    source.emit("stalled");
    return resumed;
  });
  const first = expect(db.chain.activate()).rejects.toThrow();
  try {
    await stalled;
    await db.pool`select pg_terminate_backend(${writer})`;
    const refusal = await openChain(db.url).catch(({ message }) => message);
    const lanes = await db.pool`
      select pid from pg_stat_activity where datname = current_database() and state = 'idle in transaction' order by pid`;
    const pids = lanes.map(({ pid }) => pid);
    expect(pids).toHaveLength(3);
    expect(refusal).toBe(
      `Another Assay still has a batch open in this database. Stop it, or end its connections with pg_terminate_backend: ${pids.join(", ")}.`,
    );
    for (const pid of pids) await db.pool`select pg_terminate_backend(${pid})`;
    const next = await openChain(db.url);
    await feed(next, sim.chain())
      .then(() => next.buildIndexes())
      .finally(() => next.close());
  } finally {
    source.emit("resumed");
    await first;
  }
  expect(await tableDigests(db.pool)).toEqual(await tableDigests(plain.pool));
});

test("a txid index that was sized for far more rows, as pg_restore sizes it, is built again", async () => {
  const { pool, url } = plain;
  await plain.chain.close();
  const index = async () =>
    (await pool`select pg_relation_size(c) as size, pg_get_indexdef(c) from to_regclass('transactions_txid') c`)[0];
  const before = await index();
  await pool`update pg_class set reltuples = 200000, relpages = pg_relation_size(oid) / 8192 where relname = 'transactions'`;
  await pool`reindex index transactions_txid`;
  expect((await index()).size).toBeGreaterThan(20 * before.size);
  const chain = await openChain(url);
  await chain.buildIndexes().finally(() => chain.close());
  expect(await index()).toEqual({ ...before, size: expect.toSatisfy((size) => size <= 2 * before.size) });
});
