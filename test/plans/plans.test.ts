import { join } from "node:path";
import { addressOf, ChainCoin, fromHex, NETWORKS, scriptHashOf, toHex } from "@assay/core";
import { KNOWN_POOLS } from "@assay/core/mining/known-pools";
import { createPool, joinEmbeddedServer } from "@assay/db";
import { matchOlderBlocks, setPoolList } from "@assay/db/analytics/block-pools";
import { EXAMPLES } from "@assay/db/analytics/examples";
import { EXPORTABLE } from "@assay/db/analytics/export";
import { QUERY_SETTINGS } from "@assay/db/analytics/logins";
import { scriptKeyOf } from "@assay/db/keys";
import { scriptsInSnapshot } from "@assay/db/read/history-gaps";
import { confirmedPage } from "@assay/db/read/history-pages";
import { backdateForks } from "@assay/db/write/demo";
import { prefetchPages } from "@assay/db/write/prefetch";
import { ScriptTotals } from "@assay/db/write/script-totals";
import { storedHeaders } from "@assay/db/write/side-blocks";
import { updateLake } from "@assay/export/lake";
import { exportRelation } from "@assay/export/relation";
import { SummaryKeeper } from "@assay/indexer/summaries/summary-keeper";
import { SIMULATED_POOLS, Simulator, signPayment } from "@assay/simnet";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { exportSource } from "../sql/exports.ts";
import { assay, eventually, scratchDir, serveAssay } from "../support/cli.ts";
import { serveElectrum } from "../support/electrum.ts";
import { mempoolTxids, startStandIn, startSync } from "../support/network.ts";
import { explain, growToMainnet } from "./mainnet-size.ts";
import { queriesInSource, squeeze } from "./source-queries.ts";
import { logStatements, markLog, readStatements } from "./statement-log.ts";
import { trackOverWebSocket, visitApi, visitElectrum, visitPages } from "./visits.ts";

const scratch = scratchDir();
let server: Awaited<ReturnType<typeof joinEmbeddedServer>>;
let sql: ReturnType<typeof createPool>;
let logged: ReturnType<typeof readStatements>;
let sample: ReturnType<typeof sampleOf> & { day: string };

function sampleOf({ tx, spent }, { block, height }) {
  const { script } = spent.find(({ wallet }) => addressOf(wallet.script, NETWORKS.regtest)).wallet;
  const named = {
    script: toHex(script),
    scripthash: scriptHashOf(script),
    address: addressOf(script, NETWORKS.regtest),
  };
  return { txid: tx.txid, hex: toHex(tx.raw), hash: block.header.hash, height, ...named };
}

/** A sync, a site and exports, through new blocks, a replacement and a reorg. */
async function runEverything(url) {
  const sim = new Simulator({ startTime: Math.floor(Date.now() / 1000) - 125 * 600 });
  sim.mineMany(101);
  sim.mineMany(6, 8);
  await using standIn = await startStandIn({ sim });
  const { economy, node } = standIn;
  const keeper = new SummaryKeeper({ info() {}, warn() {} }, new AbortController().signal, SIMULATED_POOLS);
  await using sync = startSync(url, { ...standIn, listeners: [keeper.listener], chain: { indexFilters: true } });
  const settled = () =>
    sync.until(async () => {
      const [row] = await sql`select encode(hash, 'hex') as hash from summary_blocks order by height desc limit 1`;
      const pending = node.mempool.all().map(({ tx }) => tx.txid);
      return row?.hash === node.tip.hash && `${await mempoolTxids(sql)}` === `${pending.sort()}`;
    });
  await settled();
  await markLog(sql);
  // The indexer does this only once it has millions of coins.
  const { block } = sim.tip;
  const reward = new ChainCoin(0, 0, block.transactions[0].outputs[0].script);
  const some = [{ prevHash: block.transactions[0].hash, prevIndex: 0, coin: reward }];
  const totals = new ScriptTotals();
  totals.fund(reward.script, 1, 0);
  totals.spend(reward.script, 2, 0);
  const deltas = [totals.takeDeltas()];
  await prefetchPages(sync.view.chain.store.pool, NETWORKS.regtest, { added: some, removed: some }, deltas);
  await using site = await serveAssay(["serve", "--database-url", url, "--rate-limit", "0", "--metrics-port", "0"]);

  const { wallet } = economy.pay().spent[0];
  for (let n = 0; n < 30; n++) economy.fund({ script: wallet.script, value: 5000 + n });
  await settled();
  const mined = economy.mine();
  const busy = sampleOf(mined.payments[0], mined);
  const replaced = economy.pay();
  await settled();
  economy.bumpFee(replaced, 5000);
  await settled();
  const stale = economy.mine();
  await settled();
  economy.reorg(1);
  const first = economy.pay();
  await settled();
  const pending = economy.bumpFee(first, 5000);
  await settled();

  const samples = [busy, sampleOf(pending, sim.tip), sampleOf(first, stale)];
  await visitApi(site.url, samples);
  const searches = [
    busy.txid,
    busy.address,
    busy.address.slice(0, 10),
    busy.height,
    new Date().toISOString().slice(0, 10),
  ];
  await visitPages(site.url, samples.slice(0, 2), [
    `/tx/${first.tx.txid}`,
    `/block/${stale.block.header.hash}`,
    ...searches.map((text) => `/search?q=${text}`),
    `/block/${sim.chain()[0].block.header.hash}`,
  ]);
  const source = exportSource(url);
  const pool = createPool(url);
  await using _ = { [Symbol.asyncDispose]: () => Promise.all([pool.end(), source.pool.end()]) };
  await using electrum = await serveElectrum(pool);
  using client = await visitElectrum(electrum.port, samples);
  await fetch(`http://127.0.0.1:${site.metricsPort}/metrics`);
  using socket = await trackOverWebSocket(site.url, samples);
  economy.fund({ script: fromHex(busy.script), value: 4000 });
  economy.mine();
  const parent = economy.pay({ feeRate: 2 });
  await settled();
  const [coin] = parent.created;
  node.mempool.submit(signPayment([coin], [{ value: Math.floor(coin.value / 2), wallet }]).tx);
  await settled();
  await eventually(() => socket.heard.includes("block-transactions"));
  await pool.begin((tx) => setPoolList(tx, KNOWN_POOLS).then(() => matchOlderBlocks(tx, NETWORKS.regtest)));
  // These are asked only after a snapshot, below BIP34's height, or at a start.
  await scriptsInSnapshot(pool, [scriptKeyOf(busy.scripthash)]);
  await confirmedPage(pool, NETWORKS.mainnet, busy.scripthash, 25);
  await storedHeaders(pool).next();
  await backdateForks(pool);
  await client.notified("blockchain.headers.subscribe", ({ height }) => height === sim.tip.height);

  const { height } = sim.tip;
  for (const relation of EXPORTABLE.filter((name) => !WHOLE_RELATIONS.test(name))) {
    await exportRelation(source, { relation, from: height - 15, to: height }, "csv", () => {});
  }
  await updateLake({ ...source, path: join(scratch.path, "lake"), network: NETWORKS.regtest });
  const range = ["--from", String(height - 3), "--to", String(height), "--workers", "1"];
  expect(await assay(["audit", ...range, "--database-url", url], { cwd: scratch.path })).toMatchObject({ code: 0 });
  await markLog(sql);
  // A stop empties these.
  for (const table of MEMPOOL_TABLES) await sql`create table ${sql(`kept_${table}`)} as table ${sql(table)}`;
  return busy;
}

const MEMPOOL_TABLES = ["mempool_transactions", "mempool_inputs", "mempool_outputs"];
/** Exported in one pass, which is a scan by design. */
const WHOLE_RELATIONS = /^(addresses|mempool.*|replacements|status|rich_list|utxo_summary)$/;

beforeAll(async () => {
  server = await joinEmbeddedServer(scratch.path);
  sql = createPool(server.url, { connections: 1, permanent: true });
  await sql`alter system set autovacuum = off`;
  await sql`alter system set fsync = off`;
  await logStatements(sql);
  const busy = await runEverything(server.url);
  logged = readStatements(join(scratch.path, "postgres.log"));
  for (const table of MEMPOOL_TABLES)
    await sql`insert into ${sql(table)} overriding system value table ${sql(`kept_${table}`)}`;
  const [{ day }] = await sql`select (max(day) - 1)::text as day from daily_stats`;
  sample = { ...busy, day };
  await growToMainnet(sql, join(scratch.path, "postgres"));
  for (const statement of logged.temporary) await sql.unsafe(statement);
});
afterAll(async () => {
  await sql?.end();
  await server?.release();
  scratch.remove();
});

/** Statements that are meant to read all of a table, and why. */
const MAY_SCAN = [
  // It lists the mempool.
  {
    statement: /^\s*select encode\(txid, 'hex'\)( as txid)? from mempool_transactions( order by 1)?\s*$/,
    tables: ["mempool_transactions"],
  },
  // A new list of pools drops every match of the old.
  { statement: /^delete from block_pools\s*$/, tables: ["block_pools"] },
  // From the top down, to the first filter that no reorg has outdated.
  { statement: /from block_filters f\s+where block_hash = .*order by height desc limit 1/s, tables: ["block_filters"] },
];

test("no statement of the indexer, the site or an export reads the whole of a big table", async () => {
  expect(logged.statements.length).toBeGreaterThan(150);
  const faults = [];
  for (const { text, settings, queries } of logged.statements) {
    for (const query of new Set(queries)) {
      const { scans } = await sql
        .begin(async (tx) => {
          for (const [name, value] of Object.entries(settings)) await tx`select set_config(${name}, ${value}, true)`;
          return explain(tx, query);
        })
        .catch((error) => ({ scans: [error.message] }));
      const allowed = MAY_SCAN.filter(({ statement }) => statement.test(text)).flatMap(({ tables }) => tables);
      const unexpected = scans.filter((table) => !allowed.includes(table));
      if (unexpected.length > 0) faults.push(`${unexpected}: ${query.replace(/\s+/g, " ").slice(0, 1500)}`);
    }
  }
  expect(faults).toEqual([]);
});

/** Code whose statements are not planned here, and why. */
const UNPLANNED = [
  // The examples are planned below.
  /^analytics\/examples/,
  // These make the first summaries of the coins, or audit all of them.
  /^analytics\/summaries\.ts: (create temporary table (richest|every_coin)|with floor .* from richest)/,
  /^audit\/(coins|spends)/,
  /^audit\/statistics\.ts: select '(daily_stats|block_pools): /,
  // These run once, at a migration, a stop or the end of a bulk load, over all that there is.
  /^migrations\//,
  /^write\/mempool\.ts: with taken as/,
  /^write\/script-deltas\.ts: select exists/,
  // Only the demo's chain has a tour.
  /^read\/tour\.ts/,
  // A message, and no query.
  /coins are missing from utxos/,
];

test("the run above has met every query of a big table in packages/db", () => {
  const queries = queriesInSource().filter(({ place }) => !UNPLANNED.some((pattern) => pattern.test(place)));
  expect(queries.length).toBeGreaterThan(100);
  const met = logged.statements.map(({ text }) => squeeze(text));
  const unmet = queries.filter(({ matches }) => !met.some(matches));
  expect(unmet.map(({ place }) => place)).toEqual([]);
});

describe("the analytics schema", () => {
  /** A day's rows may be joined to all of `blocks`, which takes a moment. These take hours. */
  const HUGE = ["transactions", "inputs", "outputs", "utxos", "scripts"];
  const hugeScans = async (query) => (await explain(sql, query)).scans.filter((table) => HUGE.includes(table));
  beforeAll(async () => {
    const { default_transaction_read_only: _, ...settings } = QUERY_SETTINGS;
    for (const [name, value] of Object.entries(settings)) await sql`select set_config(${name}, ${value}, false)`;
  });

  const POINTS = {
    txid: () => `txid = '${sample.txid}'`,
    prev_txid: () => `prev_txid = '${sample.txid}'`,
    spent_txid: () => `spent_txid = '${sample.txid}'`,
    hash: () => `hash = '${sample.hash}'`,
    blockhash: () => `blockhash = '${sample.hash}'`,
    address: () => `address = '${sample.address}'`,
    script: () => `script = address_script('${sample.address}')`,
    script_id: () => `script_id = script_id('${sample.script}')`,
  };
  const PERIODS = {
    height: () => `height = ${sample.height}`,
    spent_height: () => `spent_height = ${sample.height}`,
    heights: () => `height between ${sample.height - 143} and ${sample.height}`,
    day: () => `day = '${sample.day}'`,
    time: () => `time >= '${sample.day}' and time < date '${sample.day}' + 1`,
  };
  const PLACE = ["txid", "height", "heights", "day", "time"];
  const SCRIPT = ["address", "script", "script_id"];
  const LOOK_UPS = {
    blocks: ["hash", ...PLACE.slice(1)],
    block_stats: ["blockhash", "height", "heights", "day"],
    transactions: PLACE,
    inputs: [...PLACE, ...SCRIPT, "prev_txid"],
    outputs: [...PLACE, "address", "script_id", "spent_txid", "spent_height"],
    utxos: [...PLACE, ...SCRIPT],
    "utxos_at(100)": ["txid", "address", "script_id", "height"],
    addresses: SCRIPT,
    address_history: [...PLACE, ...SCRIPT],
    mempool: ["txid"],
    replacements: ["txid"],
    mempool_inputs: ["txid", "script_id"],
    mempool_outputs: ["txid", "script_id"],
  };
  const pairs = (lookUps) => Object.entries(lookUps).flatMap(([relation, keys]) => keys.map((key) => [relation, key]));

  async function expectIndexed(relation, key) {
    const query = `select * from ${relation} where ${(POINTS[key] ?? PERIODS[key])()}`;
    if (key in POINTS || relation.startsWith("block")) expect((await explain(sql, query)).scans).toEqual([]);
    else expect(await hugeScans(query)).toEqual([]);
  }

  test.each(pairs(LOOK_UPS))("%s is found by %s", expectIndexed);

  // The low heights that these two ask for are all of the chain here.
  test.each(EXAMPLES.filter(({ title }) => !/^Dormant|at height 150/.test(title)))("$title", async ({ query }) => {
    expect(await hugeScans(query)).toEqual([]);
  });

  const HOP = (from, to) => `join outputs ${to} on ${to}.txid = ${from}.spent_txid`;
  const TWO_HOPS = `select * from outputs a ${HOP("a", "b")}`;
  test.each([
    ["two hops on", TWO_HOPS, "txid"],
    ["three hops on", `${TWO_HOPS} ${HOP("b", "c")}`, "txid"],
    [
      "four hops on",
      `select d.address, d.time from outputs a ${HOP("a", "b")} ${HOP("b", "c")} ${HOP("c", "d")}`,
      "txid",
    ],
    ["two hops back", "select * from inputs a join inputs b on b.txid = a.prev_txid", "txid"],
    [
      "whom an address paid",
      "select * from inputs a join outputs using (txid) join transactions using (txid)",
      "address",
    ],
    ["what funded an address's coins", "select * from utxos a join inputs using (txid)", "address"],
    ["a block's outputs", "select * from blocks a join transactions using (height) join outputs using (txid)", "hash"],
  ])("a join of views uses indexes throughout: %s", async (_, select, key) => {
    expect(await hugeScans(`${select} where a.${POINTS[key]()}`)).toEqual([]);
  });

  test("an address's latest rows are read from the newest back, and no further", async () => {
    const { nodes, scans } = await explain(sql, `select * from latest_history('${sample.address}')`);
    expect(scans).toEqual([]);
    const backward = nodes.filter((node) => node["Scan Direction"] === "Backward" && node.limited);
    expect(backward.map((node) => node["Index Name"]).sort()).toEqual(["inputs_script", "outputs_script"]);
  });

  test.each(["balance_at", "height_at"])("the body of %s scans nothing", async (name) => {
    const [{ body }] = await sql`select pg_get_function_sqlbody(${name}::regproc) as body`;
    const query = body
      .replace(/^RETURN/, "select")
      .replace(/balance_at\.address/g, `'${sample.address}'`)
      .replace(/balance_at\.height|(?<=require_history\()height/g, sample.height)
      .replace("height_at.moment", `'${sample.day}'`);
    expect((await explain(sql, query)).scans).toEqual([]);
  });

  test("a transaction's inputs are walked once at this size too", async () => {
    const { nodes } = await explain(sql, `select witness from inputs where ${POINTS.address()}`);
    expect(nodes.filter((node) => /repeated/.test(node["Cache Key"] ?? ""))).toHaveLength(1);
  });

  test("the check does find a scan: without n_distinct, of all outputs for one day", async () => {
    await sql`begin`;
    await sql`update pg_statistic set stadistinct = 900000 where starelid = 'public.outputs'::regclass and staattnum = 1`;
    expect(await hugeScans(`select value from outputs where ${PERIODS.day()}`).finally(() => sql`rollback`)).toEqual([
      "outputs",
    ]);
  });

  describe("after a snapshot", () => {
    beforeAll(() =>
      sql.unsafe("set search_path = public; update chain_state set history_from = 1; set search_path = analytics"),
    );
    test.each(pairs({ inputs: [...PLACE, ...SCRIPT], utxos: SCRIPT, "utxos_at(100)": ["address", "script_id"] }))(
      "%s is found by %s",
      expectIndexed,
    );
  });
});
