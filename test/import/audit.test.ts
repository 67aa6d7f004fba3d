import { NETWORKS } from "@assay/core";
import { audit } from "@assay/db";
import { Simulator } from "@assay/simnet";
import { afterAll, beforeAll, expect, test } from "vitest";
import { assay } from "../support/cli.ts";
import { createChain, feed } from "../support/database.ts";

let db = null;
beforeAll(async () => {
  db = await createChain();
  await feed(db.chain, new Simulator().mineMany(104, 20));
});
afterAll(() => db.close());

/** Alters the last row of a table, runs `check`, and puts the table back. */
async function withAltered(table, change, check) {
  const last = `where ctid = (select max(ctid) from ${table})`;
  await db.pool.unsafe(`create table saved as table ${table}`);
  await db.pool.unsafe(change ? `update ${table} set ${change} ${last}` : `delete from ${table} ${last}`);
  try {
    await check();
  } finally {
    await db.pool.unsafe(`delete from ${table}; insert into ${table} table saved; drop table saved`);
  }
}

test.each([
  ["utxos", "value = value + 1", /^utxos: output \d+ of transaction \d+ in block \d+ has the wrong value/],
  ["utxos", "script = '\\x51'", /^utxos: coin \w{64}:\d+ has the wrong txid, key or script/],
  ["utxos", null, /^utxos: .* is unspent, but missing/],
  ["outputs", "value = value + 1", /^outputs: the row for output \d+ of transaction \d+ in block 104 does not match/],
  ["inputs", "vin = vin + 1000", /^inputs: input \d+ of transaction \d+ in block 104 has no row/],
  ["inputs", null, /^inputs: .* has no row/],
  ["scripts", "balance = balance + 1", /^scripts: the totals of .* do not match/],
  ["scripts", "address = 'bcrt1qwrong'", /^scripts: \w+ has the wrong address/],
  ["transactions", "fee = fee + 1", /^transactions: the row for transaction \d+ in block 104/],
  [
    "transactions",
    "raw = set_byte(raw, 0, 9)",
    /^transactions: the stored bytes of block 104 are damaged \(bad-txnmrklroot\)/,
  ],
  ["merkle_tops", "nodes = set_byte(nodes, 0, get_byte(nodes, 0) # 1)", /^blocks: the row for block 104/],
  ["blocks", "fees = fees + 1", /^blocks: the row for block \d+ does not match/],
])("in %s, %s is found and named", (table, change, problem) =>
  withAltered(table, change, async () => {
    const { ok, problems } = await audit(db.pool, NETWORKS.regtest);
    expect(ok).toBe(false);
    expect(problems).toContainEqual(expect.stringMatching(problem));
  }),
);

test("the command passes a sound database, and fails one with more coins than the schedule allows", async () => {
  const run = () => assay(["audit", "--database-url", db.url, "--json"]);
  expect(await run()).toMatchObject({ code: 0, json: { ok: true, problems: [] } });
  await withAltered("utxos", "value = value + 1", async () => {
    const { code, json } = await run();
    expect(code).toBe(1);
    expect(json.problems).toContain("supply: 520000000001 sat exist, but the schedule allows 520000000000");
  });
});
