import { SCRIPT_TYPES } from "@assay/core";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { conformanceJson, conformancePath, hasConformance } from "../support/conformance.ts";
import { blocksInFile, createChain } from "../support/database.ts";

const satoshis = (btc) => Math.round(btc * 1e8);
const seconds = (date) => date.getTime() / 1000;

describe.skipIf(!hasConformance)("the analytics schema, after the economy has arrived through its reorgs", () => {
  let db: Awaited<ReturnType<typeof createChain>>;
  let expected: ReturnType<typeof conformanceJson>;
  beforeAll(async () => {
    expected = conformanceJson("economy/expected.json.gz");
    const raws = await blocksInFile(conformancePath("economy/arrival-order.dat"));
    db = await createChain();
    for (const raw of raws) await db.chain.submit(raw);
  });
  afterAll(() => db?.close());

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
        },
      ]);
      expect(own(outputs)).toMatchObject(vout.map(coin));
      expect(own(inputs)).toMatchObject(
        spends.map(({ txid, vout, prevout }) => {
          return { ...coin(prevout), prev_txid: txid, prev_vout: vout, prev_height: prevout.height };
        }),
      );
    }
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
