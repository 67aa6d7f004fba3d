import { buildScript, buildTransaction, Op, toHex } from "@assay/core";
import { Simulator, signPayment } from "@assay/simnet";
import { afterAll, beforeAll, expect, test } from "vitest";
import { hasBitcoind, startBitcoind } from "../../../../test/support/bitcoind.ts";
import { createChain, feed } from "../../../../test/support/database.ts";
import { Admission } from "./admission.ts";
import { Mempool } from "./mempool.ts";

const sim = new Simulator({ seed: 5 });
const wallet = sim.newWallet("p2wpkh");
/** `fee` comes out of the first output, and `extra` are further outputs. */
function spend(coins, fee, { outputs = 1, extra = [], ...options } = {}) {
  const spent = [coins].flat();
  const left = [...spent, ...extra.map(({ value }) => ({ value: -value }))].reduce(
    (sum, { value }) => sum + value,
    -fee,
  );
  const share = Math.floor(left / outputs);
  const payouts = Array.from({ length: outputs }, (_, i) => ({
    value: i ? share : left - share * (outputs - 1),
    wallet,
  }));
  return signPayment(spent, [...payouts, ...extra], options);
}
const padding = (bytes) => ({ value: 0, script: buildScript(Op.OP_RETURN, new Uint8Array(bytes)) });

sim.mineMany(100);
const funding = spend(sim.takeCoin(), 20_000, { outputs: 200 });
sim.pending.push(funding);
sim.mine();
const unspent = [...funding.created];
const coin = () => unspent.pop();

let db = null;
let core = null;
let mempool = null;
let admission = null;
beforeAll(async () => {
  db = await createChain();
  await feed(db.chain, sim.chain());
  mempool = await Mempool.open(db.chain);
  admission = new Admission(db.chain, mempool);
  if (!hasBitcoind) return;
  core = await startBitcoind();
  for (const { block } of sim.chain()) await core.rpc("submitblock", toHex(block.raw));
});
afterAll(() => Promise.all([db.close(), core?.close()]));

/** Offers a transaction or a package. Where there is a Bitcoin Core, it must say the same and keep the same. */
async function offer(payments, expected) {
  const transactions = [payments].flat().map(({ tx }) => tx);
  const verdict = (await admission.admitPackage(transactions)).at(-1);
  expect(verdict?.split(",")[0]).toBe(expected);
  if (!core) return;
  const raws = transactions.map((tx) => toHex(tx.raw));
  const call = raws.length > 1 ? core.rpc("submitpackage", raws, 0) : core.rpc("sendrawtransaction", raws[0], 0);
  const said = await call.then(JSON.stringify, ({ message }) => message.replace(/.*in utxo set/, "txn-already-known"));
  if (expected) expect(said).toContain(expected);
  const ours = [...mempool.graph.entries()].map(({ txid }) => txid);
  expect(ours.sort()).toEqual((await core.rpc("getrawmempool")).sort());
}
const has = ({ tx }) => mempool.graph.get(tx.txid) !== undefined;

test("refuses what no block could hold, or no node would relay", async () => {
  const { tx } = spend(coin(), 500);
  const forged = { tx: buildTransaction({ ...tx, lockTime: 1 }) };
  const twice = coin();
  await offer(spend([twice, twice], 500), "bad-txns-inputs-duplicate");
  await offer(spend(coin(), 500, { version: 4 }), "version");
  await offer(spend(coin(), 500, { lockTime: 102 }), "non-final");
  await offer(spend(coin(), 500, { sequence: 2 }), "non-BIP68-final");
  await offer(spend(spend(coin(), 500).created, 500), "bad-txns-inputs-missingorspent");
  await offer(funding, "txn-already-known");
  await offer(spend(sim.tip.reward, 500), "bad-txns-premature-spend-of-coinbase");
  await offer(spend(coin(), -1), "bad-txns-in-belowout");
  await offer(spend(coin(), 500, { extra: [{ value: 1, wallet }] }), "dust");
  await offer(spend(coin(), 10), "min relay fee not met");
  await offer(
    forged,
    "mempool-script-verify-flag-failed (Signature must be zero for failed CHECK(MULTI)SIG operation)",
  );
  expect(mempool.graph.size).toBe(0);
});

test("admits the least fee, and does not run those scripts again for a block", async () => {
  const payment = spend(coin(), 11);
  await offer(payment);
  await offer(payment);
  expect(mempool.isVerified(payment.tx, 1)).toBe(true);
});

test("a replacement pays for all that it evicts and for itself, and must be better to mine", async () => {
  const contested = coin();
  const original = spend(contested, 1000, { sequence: 0xffffffff });
  const child = spend(original.created, 1000);
  for (const each of [original, child]) await offer(each);
  await offer(spend(contested, 2010), "insufficient fee");
  await offer(spend(contested, 3000, { extra: [padding(5000)] }), "replacement-failed");
  await offer(spend([contested, child.created[0]], 9000), "bad-txns-spends-conflicting-tx");
  await offer(spend(contested, 2011));
  expect([original, child].some(has)).toBe(false);
});

test("a replacement may touch a hundred clusters and no more", async () => {
  const coins = Array.from({ length: 101 }, coin);
  for (const each of coins) {
    const { tx } = spend(each, 20);
    await admission.admit(tx);
    await core?.rpc("sendrawtransaction", toHex(tx.raw));
  }
  await offer(spend(coins, 50_000), "too many potential replacements");
  await offer(spend(coins.slice(1), 50_000));
});

test("a cluster holds 64 transactions or 101,000 virtual bytes", async () => {
  const start = spend(coin(), 500, { outputs: 2 });
  const line = [start];
  while (line.length < 64) line.push(spend(line.at(-1).created[0], 200));
  for (const each of line) await offer(each);
  await offer(spend(start.created[1], 500), "too-large-cluster");
  await offer(spend(line[62].created, 500));

  const large = spend(coin(), 9000, { extra: [padding(60_000)] });
  await offer(large);
  await offer(spend(large.created, 9000, { extra: [padding(41_000)] }), "too-large-cluster");
  await offer(spend(large.created, 9000, { extra: [padding(40_000)] }));
});

test("version 3 allows one small child, which a sibling can outbid", async () => {
  const truc = { version: 3 };
  const parent = spend(coin(), 500, { ...truc, outputs: 2 });
  const child = spend(parent.created[0], 500, truc);
  await offer(spend(coin(), 5000, { ...truc, extra: [padding(10_000)] }), "TRUC-violation");
  await offer(parent);
  await offer(spend(parent.created[0], 500), "TRUC-violation");
  await offer(spend(parent.created[0], 500, { ...truc, extra: [padding(1000)] }), "TRUC-violation");
  await offer(child);
  await offer(spend(child.created, 500, truc), "TRUC-violation");
  await offer(spend(parent.created[1], 500, truc), "insufficient fee (including sibling eviction)");
  await offer(spend(parent.created[1], 600, truc));
  expect(has(child)).toBe(false);
});

test("a child pays for its parents, and must sweep their dust", async () => {
  const parents = [spend(coin(), 0), spend(coin(), 0), spend(coin(), 500)];
  const coins = parents.flatMap(({ created }) => created);
  await offer([...parents, spend(coins, 30)], "min relay fee not met");
  expect(parents.map(has)).toEqual([false, false, true]);
  await offer([...parents, spend(coins, 500)]);

  const dusty = spend(coin(), 0, { version: 3, extra: [{ value: 1, wallet }] });
  await offer([dusty, spend(dusty.created[0], 500, { version: 3 })], "missing-ephemeral-spends");
  await offer([dusty, spend(dusty.created, 500, { version: 3 })]);
});

test("a package can replace, and must be a child with its parents", async () => {
  const contested = coin();
  const [original, rival] = [spend(contested, 1000), spend(contested, 200)];
  await offer(original);
  await offer([rival, spend(rival.created, 810)], "package RBF failed: insufficient anti-DoS fees");
  await offer([rival, spend(rival.created, 2000)]);
  expect(has(original)).toBe(false);

  const shared = coin();
  const parent = spend(shared, 500);
  await offer(
    [spend(coin(), 500), spend(coin(), 500)],
    "package topology disallowed. not child-with-parents or parents depend on each other.",
  );
  await offer([parent, spend([parent.created[0], shared], 500)], "conflict-in-package");
});

test("a full mempool evicts what a miner would take last, asks more for a while, and expires the old", async () => {
  let now = Math.floor(Date.now() / 1000);
  await using other = await createChain({ now: () => now });
  await feed(other.chain, sim.chain());
  const pool = await Mempool.open(other.chain);
  const capped = new Admission(other.chain, pool, 400);
  const txids = () => [...pool.graph.entries()].map(({ txid }) => txid);
  // Each is 110 virtual bytes, so three fit.
  const [parent, middling, late] = [spend(coin(), 11), spend(coin(), 550), spend(coin(), 1100)];
  const child = spend(parent.created, 3000);
  for (const { tx } of [parent, middling, child, late]) expect(await capped.admit(tx)).toBeUndefined();
  expect(txids()).toEqual([parent, child, late].map(({ tx }) => tx.txid));
  expect(await capped.admit(middling.tx)).toBe("mempool min fee not met, 550 < 561");
  expect(await capped.admit(spend(coin(), 660).tx)).toBe("mempool full");
  now += 12 * 3600;
  expect(capped.cap.minimumRate()).toBe(3050);

  capped.cap.expire();
  expect(txids()).toHaveLength(3);
  now += 14 * 86_400;
  capped.cap.expire();
  expect(txids()).toEqual([]);
});
