import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createPool } from "@assay/db";
import { readCatalog } from "@assay/db/analytics/catalog";
import { EXPORTABLE } from "@assay/db/analytics/export";
import { readOnlyUrl } from "@assay/db/analytics/logins";
import { streamQuery } from "@assay/db/analytics/query";
import { updateSummaries } from "@assay/db/analytics/summaries";
import { toFile } from "@assay/export/destination";
import { parquet } from "@assay/export/parquet";
import { exportRelation } from "@assay/export/relation";
import { Simulator } from "@assay/simnet";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { assay, eventually, scratchDir, serveAssay, startAssay } from "../support/cli.ts";
import { createChain, feed } from "../support/database.ts";
import { exportSource, openDuckDb } from "./exports.ts";
import { closeWithRoles, rights } from "./roles.ts";

const simulator = new Simulator();
const db = await createChain();
const source = exportSource(db.url);
const utc = source.pool;
const scratch = scratchDir();
const duckdb = await openDuckDb();
const duck = duckdb.rows;
const command = (...args) => assay([...args, "--database-url", db.url], { cwd: scratch.path });

beforeAll(async () => {
  await feed(db.chain, [...simulator.mineMany(101), ...simulator.mineMany(6, 10)]);
  simulator.rewind(1);
  await feed(db.chain, simulator.mineMany(2, 10));
  await updateSummaries(db.chain.store.pool);
});
afterAll(async () => {
  duckdb[Symbol.dispose]();
  scratch.remove();
  await utc.end();
  await closeWithRoles(db);
});

describe("assay sql", () => {
  test("prints JSON with every digit of a number", async () => {
    const { code, stdout, json } = await command(
      ...["sql", "--json"],
      "select height, 9007199254740993 as big, time, scripts_checked, array[1, null] as list, 'NaN'::float, height from blocks where height = 0",
    );
    expect(code).toBe(0);
    expect(stdout).toContain('"big": 9007199254740993');
    expect(json).toMatchObject([
      { height: 0, time: "2011-02-02T23:16:42Z", scripts_checked: true, list: [1, null], float8: "NaN", height_2: 0 },
    ]);
  });

  test("prints a table and CSV in which text stays text", async () => {
    const query = "select * from (values (-1, e'=1+1\\x1b[2J'), (250, null)) t (n, text)";
    expect((await command("sql", query)).stdout).toBe(
      "  n  text\n---  -------------\n -1  =1+1\\u001b[2J\n250\n(2 rows)\n",
    );
    const piped = await assay(["sql", "--csv", "--database-url", db.url], {
      input: Buffer.from(`\ufeff${query};\r\n`, "utf16le"),
    });
    expect(piped.stdout).toBe("n,text\r\n-1,'=1+1\x1b[2J\r\n250,\r\n");
  });

  test("gets parallel workers, and takes a statement with a semicolon, comments and any text", async () => {
    // A query that is fetched by count gets a parallel plan too, but the leader then runs all of it.
    const inWorker = "select count(*) > 0 as parallel from public.transactions where not public.is_leader(id); -- end";
    await db.pool`
      create function is_leader(id bigint) returns boolean language sql stable parallel safe
      return pg_backend_pid() not in (select pid from pg_stat_activity where backend_type = 'parallel worker')`;
    const cheap = { parallel_setup_cost: 0, min_parallel_table_scan_size: 0, parallel_leader_participation: "off" };
    const rows = [];
    const sink = { start() {}, write: (batch) => rows.push(...batch) };
    const run = (query) =>
      streamQuery(createPool(db.url, { settings: { ...cheap, parallel_tuple_cost: 0 } }), query, sink, source.signal);
    await run(inWorker);
    await run(inWorker.replace("-- end", "/* the * end */\n"));
    await run("select e'a\\tb\\\\N\\n', '\\N', null, '', 'é; -- x'");
    await run("select 1; /* not /* stripped */ */");
    await run("show jit");
    await run("select 1 -- one; /*\n + 2 -- */");
    expect(rows).toEqual([["true"], ["true"], ["a\tb\\N\n", "\\N", null, "", "é; -- x"], ["1"], ["off"], ["3"]]);
    await expect(run("select 1 / (9000 - n) from generate_series(1, 9000) n")).rejects.toThrow("division by zero");
  });

  test.each([
    ["SIGINT", "before", "select pg_sleep(600) as endless"],
    ["SIGINT", "after", "select n, pg_sleep(n / 9000 * 600) as endless from generate_series(1, 9000) n"],
    ["SIGKILL", "before", "select pg_sleep(600) as endless"],
  ])("%s %s the first row ends the query in Postgres too", async (signal, when, query) => {
    const running = async () =>
      (
        await db.pool`select from pg_locks l join pg_database d on d.oid = l.database
        where locktype = 'advisory' and objid = 4242 and datname = current_database()`
      ).count;
    const locking = query.replace("select", "select pg_advisory_lock(4242),");
    await using run = startAssay(["sql", locking, "--database-url", db.url]);
    await eventually(async () => (await running()) === 1 && (when === "before" || run.stdout !== ""));
    expect(await run.stop(signal)).not.toBe(0);
    await eventually(async () => (await running()) === 0);
  });

  test("takes a query that opens with a comment, and says how to give a file", async () => {
    expect((await command("sql", "--csv", "-- Sums\nselect 1 + 1 as two")).stdout).toMatch(/^two\s+2\s+$/);
    expect((await command("sql", "--cvs", "select 1")).stderr).toMatch(/unknown option '--cvs'/);
    expect(await command("sql", "pools.sql")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("assay sql < pools.sql"),
    });
  });

  test("says when the mempool that a query names is not being kept", async () => {
    expect((await command("sql", "select count(*) from mempool")).stderr).toMatch(/no current view of the mempool/);
  });

  test("points at a mistake, and cannot write", async () => {
    const mistake = await command("sql", "select 1,\n  hieght from blocks", "--json");
    expect(mistake).toMatchObject({ code: 1, stdout: "" });
    expect(mistake.stderr).toMatch(/"hieght" does not exist.*\n {2}hieght from blocks\n {2}\^\n$/);
    const write = await command("sql", "delete from public.blocks returning height");
    expect(write).toMatchObject({ code: 1, stderr: expect.stringMatching(/read-only|permission denied/) });
  });

  test.skipIf(!rights.createRole)("with no query, prints a login that reads the views and nothing else", async () => {
    const url = (await command("sql")).stdout.trim();
    expect(await readOnlyUrl(db.pool, db.url, "reader")).toBe(url);
    const reader = createPool(url, { connections: 1 });
    expect(await reader`select max(height) from block_stats`).toEqual([{ max: 108 }]);
    await expect(reader`select * from public.query_logins`).rejects.toThrow(/permission denied/);
    await reader.end();
    const empty = await assay(["sql", "select * from mempool", "--json", "--database-url", url]);
    expect(empty).toMatchObject({ code: 0, json: [] });
  });

  test.skipIf(!rights.createRole)("mends a role that lost its rights or its password", async () => {
    const url = await readOnlyUrl(db.pool, db.url, "reader");
    const role = db.pool(new URL(url).username);
    for (const damage of [
      db.pool`revoke select on analytics.blocks from ${role}`,
      db.pool`alter role ${role} nologin`,
    ]) {
      await damage;
      const reader = createPool(await readOnlyUrl(db.pool, db.url, "reader"), { connections: 1 });
      expect(await reader`select count(*) from blocks`.finally(() => reader.end())).toEqual([{ count: 109 }]);
    }
  });

  test.skipIf(!rights.createRole)("gives an older role the planner's settings, and keeps the operator's", async () => {
    const url = await readOnlyUrl(db.pool, db.url, "reader");
    const role = db.pool(new URL(url).username);
    await db.pool`alter role ${role} reset join_collapse_limit`;
    await db.pool`alter role ${role} set geqo_threshold = 15`;
    expect((await command("sql")).stdout.trim()).toBe(url);
    const reader = createPool(url, { connections: 1 });
    const shown = reader`select current_setting('join_collapse_limit') as joins, current_setting('geqo_threshold') as geqo`;
    expect(await shown.finally(() => reader.end())).toEqual([{ joins: "64", geqo: "15" }]);
  });

  test.skipIf(!rights.superuser)("an older role still serves where it cannot be changed", async () => {
    const url = await readOnlyUrl(db.pool, db.url, "reader");
    await db.pool`alter role ${db.pool(new URL(url).username)} reset join_collapse_limit`;
    const powerless = createPool(db.url, { settings: { role: "pg_read_all_data" } });
    expect(await readOnlyUrl(powerless, db.url, "reader").finally(() => powerless.end())).toBe(url);
  });

  test.skipIf(!rights.superuser)("an owner who may not create roles is told so, and can still query", async () => {
    const name = `assay_test_${randomBytes(6).toString("hex")}`;
    await db.pool.unsafe(`create role ${name} login password '${name}'`);
    await using plain = await createChain();
    await plain.pool.unsafe(`grant pg_read_all_data, pg_write_all_data to ${name}`);
    const url = Object.assign(new URL(plain.url), { username: name, password: name }).href;
    const [login, query, write, serve] = await Promise.all(
      [
        ["sql"],
        ["sql", "select count(*) from blocks", "--json"],
        ["sql", "delete from public.blocks returning height"],
        ["serve", "--api-only", "--sql-console", "--port", "0"],
      ].map((args) => assay([...args, "--database-url", url], { env: { ASSAY_ELECTRUM_PORT: "0" } })),
    );
    await db.pool.unsafe(`drop role ${name}`);
    for (const refused of [login, serve]) {
      expect(refused).toMatchObject({ code: 1, stderr: expect.stringMatching(/may not create roles.*CREATEROLE/) });
    }
    expect(query).toMatchObject({ code: 0, json: [{ count: 1 }], stderr: expect.stringMatching(/runs as you/) });
    expect(write).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/read-only transaction. Queries can only read/),
    });
  });
});

test("outside the demo, the SQL endpoint is off unless it is asked for", async () => {
  await using site = await serveAssay(["serve", "--api-only", "--database-url", db.url]);
  expect((await fetch(`${site.url}/api/v1/sql`, { method: "POST", body: '{"query": "select 1"}' })).status).toBe(404);
});

describe("assay export", () => {
  /** The same SQL in Postgres and in DuckDB: a total of each column, as text. */
  function total({ name, type }) {
    const column = `"${name}"`;
    const sums = {
      text: `md5(string_agg(${column}, '' order by ${column} collate "C"))`,
      boolean: `sum(${column}::int)`,
      double: `sum(floor(${column} * 1e12)::bigint)`,
      date: `sum(${column} - date '1970-01-01')`,
      timestamptz: `sum(floor(extract(epoch from ${column}))::bigint)`,
      "bigint[]": `sum(${column}[1] + 1000 * ${column}[5])`,
      "double[]": `sum(floor(${column}[2] * 1000)::bigint)`,
      "text[]": `sum(length(${column}[1]) + 1000 * coalesce(length(${column}[2]), 0))`,
      uuid: `max(${column}::text collate "C")`,
    };
    return `(${sums[type] ?? `sum(${column})`})::text`;
  }

  test("DuckDB reads every relation's Parquet back to the same totals in every column", async () => {
    const { relations } = await readCatalog(db.pool);
    expect(relations.map(({ name }) => name)).toEqual(EXPORTABLE);
    for (const { name, columns } of relations) {
      const file = join(scratch.path, `all-${name}.parquet`);
      await toFile(file, false, (write) =>
        exportRelation({ ...source, rowsPerRun: 100 }, { relation: name }, "parquet", write),
      );
      const totals = `select count(*)::text, ${columns.map(total).join(", ")} from`;
      expect(await duck(`${totals} '${file}'`), name).toEqual([
        ...(await utc.unsafe(`${totals} analytics.${name}`).values()),
      ]);
    }
  });

  test("a file of several row groups, with sums beyond 64 bits, reads back whole", async () => {
    const file = join(scratch.path, "groups.parquet");
    await toFile(file, false, async (write) => {
      const columns = [{ name: "n", type: "numeric" }];
      const parts = await parquet.startFile(write, columns, {});
      for (const [from, to] of [
        [0, 1000],
        [1000, 1002],
      ]) {
        const part = parquet.startPart(columns);
        for (let n = from; n < to; n++) part.add([String(2n ** 70n + BigInt(n))]);
        await parts.append(part.finish());
      }
      await parts.finish();
    });
    expect(await duck(`select count(distinct n)::int, max(n)::text from '${file}'`)).toEqual([
      [1002, String(2n ** 70n + 1001n)],
    ]);
    expect(await duck(`select count(*)::int from parquet_metadata('${file}')`)).toEqual([[2]]);
  });

  test("writes a range of heights as Parquet and as CSV", async () => {
    const range = ["export", "outputs", "--from", "103", "--to", "105"];
    const [parquet, csv] = await Promise.all([command(...range, "--json"), command(...range, "--out", "-")]);
    writeFileSync(join(scratch.path, "outputs.csv"), csv.stdout);
    const totals = "select count(*)::int, min(height)::int, max(height)::int, sum(value)::text from";
    const [wanted] = await db.pool.unsafe(`${totals} analytics.outputs where height between 103 and 105`).values();
    expect(parquet.json).toMatchObject({ file: "outputs.parquet", rows: wanted[0], from: 103, to: 105, height: 108 });
    for (const file of ["outputs.parquet", "outputs.csv"]) {
      expect(await duck(`${totals} '${join(scratch.path, file)}'`)).toEqual([wanted]);
    }
  });

  test("keeps an existing file unless forced, and leaves nothing behind when it fails", async () => {
    using folder = scratchDir();
    const file = join(folder.path, "kept.csv");
    writeFileSync(file, "mine");
    expect((await command("export", "blocks", "--out", file)).stderr).toMatch(/exists.*--force/);
    await expect(toFile(join(folder.path, "no/a.csv"), false, () => {})).rejects.toThrow(/its folder does not exist/);
    const failed = await command("export", "blocks", "--out", file, "--force", "--from", "500");
    expect(failed).toMatchObject({ code: 1, stderr: expect.stringMatching(/above the tip, which is 108/) });
    expect([readdirSync(folder.path), readFileSync(file, "utf8")]).toEqual([["kept.csv"], "mine"]);
  });

  test.each([
    [{ relation: "blocks; drop table blocks" }, /There is no relation/],
    [{ relation: "blocks", from: 5, to: 4 }, /--from 5 is above --to 4/],
    [{ relation: "mempool", from: 0 }, /has no heights/],
  ])("refuses %o", async (request, message) => {
    await expect(exportRelation(source, request, "csv", () => {})).rejects.toThrow(message);
  });

  test("threads read one snapshot, in order, though a reorg commits while they run", async () => {
    const before = await db.pool`select txid from analytics.transactions order by tx_id`.values();
    let text = "";
    const write = async (data) => {
      if (!text) {
        simulator.rewind(2);
        await feed(db.chain, simulator.mineMany(3, 2));
      }
      text += Buffer.from(data);
    };
    await exportRelation({ ...source, workers: 2, rowsPerRun: 20 }, { relation: "transactions" }, "csv", write);
    expect(db.chain.tip.height).toBe(109);
    expect(text.match(/^\w{64}/gm)).toEqual(before.flat());
  });
});
