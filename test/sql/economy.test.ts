import { join } from "node:path";
import { SCRIPT_TYPES } from "@assay/core";
import { updateSummaries } from "@assay/db/analytics/summaries";
import { toFile } from "@assay/export/destination";
import { updateLake } from "@assay/export/lake";
import { LAKE_RELATIONS } from "@assay/export/lake-folder";
import { exportRelation } from "@assay/export/relation";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { assay, scratchDir } from "../support/cli.ts";
import { conformanceJson, conformancePath, hasConformance } from "../support/conformance.ts";
import { blocksInFile, createChain } from "../support/database.ts";
import { exportSource, killLakeRun, openDuckDb } from "./exports.ts";

const satoshis = (btc) => Math.round(btc * 1e8);
const seconds = (date) => date.getTime() / 1000;

describe.skipIf(!hasConformance)("the analytics schema, after the economy has arrived through its reorgs", () => {
  let db: Awaited<ReturnType<typeof createChain>>;
  let expected: ReturnType<typeof conformanceJson>;
  let source: ReturnType<typeof exportSource>;
  const scratch = scratchDir();
  const lake = join(scratch.path, "lake");
  const updates = new Set();
  const lakeTips = [];
  let kills = 0;

  beforeAll(async () => {
    expected = conformanceJson("economy/expected.json.gz");
    const raws = await blocksInFile(conformancePath("economy/arrival-order.dat"));
    db = await createChain();
    source = exportSource(db.url);
    let lakeTip = "";
    for (const [at, raw] of raws.entries()) {
      const before = db.chain.tip;
      await db.chain.submit(raw);
      const { tip } = db.chain;
      const [rivalled, reorged] = [tip === before && tip.hash !== lakeTip, tip !== before && tip.parent !== before];
      if (!rivalled && !reorged && at < raws.length - 1) continue;
      updates.add(await updateSummaries(db.chain.store.pool));
      if (reorged) kills += await killLakeRun(db.url, lake);
      const options = { ...source, path: lake, network: db.chain.network, partitionBlocks: 50 };
      lakeTip = (await updateLake(options)).tip;
      lakeTips.push(lakeTip);
    }
  });
  afterAll(async () => {
    await source?.pool.end();
    await db?.close();
    scratch.remove();
  });

  test("block_stats equals Core's getblockstats at every height", async () => {
    const reorgs = await db.pool`select depth from analytics.reorgs order by depth`;
    expect(reorgs.map(({ depth }) => depth)).toEqual([1, 3, 12]);
    const rows = await db.pool`select to_json(s) as stats from analytics.block_stats s order by height`;
    expect(rows).toHaveLength(321);
    expect(rows.map(({ stats }) => stats)).toMatchObject(expected.blocks.map(({ stats }) => stats));
  });

  test("blocks equals Core's getblock", async () => {
    const rows = await db.pool`select * from analytics.blocks order by height`;
    for (const { header } of expected.blocks) {
      const { hash, version, bits, nonce, chainwork, size, weight, height } = header;
      expect(rows[height]).toMatchObject({
        ...{ hash, version, bits, nonce, chainwork, size, weight, height },
        time: new Date(header.time * 1000),
        median_time: new Date(header.mediantime * 1000),
        previous_hash: header.previousblockhash ?? null,
        merkle_root: header.merkleroot,
        tx_count: header.nTx,
        difficulty: expect.closeTo(header.difficulty, 23),
      });
    }
    expect(rows.at(-1)).toMatchObject({ supply: expected.utxoTotal, utxo_count: expected.utxoCount });
  });

  test("transactions, inputs and outputs equal Core's getrawtransaction", async () => {
    const txids = expected.transactions.map(({ verbose }) => verbose.txid);
    const [transactions, inputs, outputs] = await Promise.all([
      db.pool`select * from analytics.transactions where txid = any(${txids})`,
      db.pool`select * from analytics.inputs where txid = any(${txids}) order by vin`,
      db.pool`select * from analytics.outputs where txid = any(${txids}) order by vout`,
    ]);
    const coin = ({ value, scriptPubKey: { address = null, type, hex } }) => {
      return { value: satoshis(value), address, script_type: type, script: hex };
    };
    for (const { verbose } of expected.transactions) {
      const { txid, version, size, vsize, weight, locktime, vin, vout } = verbose;
      const own = (rows) => rows.filter((row) => row.txid === txid);
      const spends = vin.filter((input) => !input.coinbase);
      const total = (coins) => coins.reduce((sum, { value }) => sum + satoshis(value), 0);
      expect(own(transactions)).toMatchObject([
        {
          ...{ version, size, vsize, weight, locktime },
          time: new Date(verbose.blocktime * 1000),
          fee: satoshis(verbose.fee ?? 0),
          is_coinbase: spends.length === 0,
          has_witness: verbose.hash !== txid,
          input_value: total(spends.map(({ prevout }) => prevout)),
          output_value: total(vout),
          hex: verbose.hex,
          signals_rbf: spends.some(({ sequence }) => sequence < 0xfffffffe),
        },
      ]);
      expect(own(outputs)).toMatchObject(
        vout.map((output) => {
          const { type, hex } = output.scriptPubKey;
          // Each of these OP_RETURN scripts is one short push.
          return { ...coin(output), data: type === "nulldata" ? hex.slice(4) : null };
        }),
      );
      expect(own(inputs)).toMatchObject(
        spends.map(({ txid, vout, prevout, sequence, scriptSig, txinwitness = [] }) => ({
          ...{ ...coin(prevout), prev_txid: txid, prev_vout: vout, prev_height: prevout.height },
          ...{ sequence, script_sig: scriptSig.hex, witness: txinwitness },
        })),
      );
      if (spends.length > 0) continue;
      expect(await db.pool`select coinbase from analytics.blocks where hash = ${verbose.blockhash}`).toEqual([
        { coinbase: vin[0].coinbase },
      ]);
    }
  });

  test("an address gives its script, and a script its type", async () => {
    const [counts] = await db.pool`
      select count(address) as addresses,
        count(*) filter (where analytics.address_script(address) = script and analytics.script_id(address) = script_id) as right,
        count(*) filter (where script_type <> (select min(script_type) from analytics.outputs where script_id = a.script_id)) as mistyped
      from (select * from analytics.addresses order by script_id limit 300) a`;
    expect(counts.addresses).toBeGreaterThan(280);
    expect(counts).toMatchObject({ right: counts.addresses, mistyped: 0 });
  });

  test("the summaries, kept through those reorgs, equal the generator's ledger and Core's totals", async () => {
    expect(updates).toContain("followed");
    const balances = Object.values(expected.scripts).map((s) => s.funded_txo_sum - s.spent_txo_sum);
    const rich = await db.pool`select balance, as_of_height from analytics.rich_list order by rank`;
    expect(rich.map(({ balance }) => balance)).toEqual(balances.filter(Boolean).sort((a, b) => b - a));
    expect(
      await db.pool`select sum(coins)::int8 as coins, sum(value)::int8 as value from analytics.utxo_summary`,
    ).toEqual([{ coins: expected.utxoCount, value: expected.utxoTotal }]);
  });

  test("DuckDB finds the lake, kept through those reorgs and kills, equal to a fresh export and to the audit", async () => {
    const oldTips = await db.pool`select old_tip from analytics.reorgs`.values();
    expect(lakeTips).toEqual(expect.arrayContaining(oldTips.flat()));
    expect(kills).toBe(3);
    using duck = await openDuckDb();
    for (const relation of LAKE_RELATIONS) {
      const file = join(scratch.path, `${relation}.parquet`);
      await toFile(file, false, (write) => exportRelation(source, { relation }, "parquet", write));
      expect(await duck.differences(lake, relation, file), relation).toBe(0);
    }
    const { json: audit } = await assay(["audit", "--quick", "--json", "--database-url", db.url]);
    expect(
      await duck.rows(`
        select count(*)::int, sum(value)::double from '${lake}/outputs/*/*.parquet' o
        anti join '${lake}/inputs/*/*.parquet' i on i.prev_txid = o.txid and i.prev_vout = o.vout
        where is_spendable`),
    ).toEqual([[audit.utxoCount, audit.utxoTotal]]);
    expect([audit.utxoCount, audit.utxoTotal]).toEqual([expected.utxoCount, expected.utxoTotal]);
  });

  test("an export of outputs, whose scripts come from the transactions' bytes, equals the view row for row", async () => {
    const file = join(scratch.path, "rows.parquet");
    await toFile(file, false, (write) => exportRelation(source, { relation: "outputs" }, "parquet", write));
    using duck = await openDuckDb();
    const select = "select txid, vout, address, script, data, script_id::text, spent_txid from";
    const wanted = await db.pool.unsafe(`${select} analytics.outputs order by tx_id, vout`).values();
    expect(await duck.rows(`${select} '${file}'`)).toEqual([...wanted]);
  });

  test("addresses and address_history equal the generator's ledger", async () => {
    const ledger = Object.fromEntries(
      Object.values(expected.scripts).map((s) => [s.script, [s.tx_count, s.funded_txo_sum, s.spent_txo_sum]]),
    );
    const byScript = (rows) => Object.fromEntries(rows.map(([script, ...totals]) => [script, totals.map(Number)]));
    expect(byScript(await db.pool`select script, tx_count, received, sent from analytics.addresses`.values())).toEqual(
      ledger,
    );
    const history = db.pool`select script, count(*), sum(received), sum(sent) from analytics.address_history group by 1`;
    expect(byScript(await history.values())).toEqual(ledger);
  });

  test("coin-days and script types equal what the inputs and outputs say", async () => {
    const stats = await db.pool`select * from analytics.block_stats order by height`;
    const wanted = stats.map(() => ({ coin_days_destroyed: 0 }));
    const count = (row, name) => Object.assign(row, { [name]: (row[name] ?? 0) + 1 });
    for (const input of await db.pool`select height, value, time, prev_time, script_type from analytics.inputs`) {
      const days = Math.max(0, seconds(input.time) - seconds(input.prev_time)) / 86_400;
      count(wanted[input.height], `ins_${input.script_type}`).coin_days_destroyed += (input.value / 1e8) * days;
    }
    for (const output of await db.pool`select height, script_type from analytics.outputs`) {
      count(wanted[output.height], `outs_${output.script_type}`);
    }
    const none = Object.fromEntries(SCRIPT_TYPES.map((type) => [`outs_${type}`, 0]));
    expect(wanted[320].coin_days_destroyed).toBeGreaterThan(1);
    expect(stats).toMatchObject(
      wanted.map((row) => ({ ...none, ...row, coin_days_destroyed: expect.closeTo(row.coin_days_destroyed, 7) })),
    );
  });
});
