import { createHash } from "node:crypto";
import {
  addressOf,
  displayHash,
  encodeTransaction,
  fromHex,
  NETWORKS,
  scriptHashOf,
  toHex,
  ZERO_HASH,
} from "@assay/core";
import { filterHeader } from "@assay/core/filters/block-filter";
import { FEE_TARGETS } from "@assay/db/read/mempool";
import { signPayment } from "@assay/simnet";
import { EsploraExplorer } from "@bitcoinerlab/explorer";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import * as shapes from "../../apps/api/src/esplora/shapes.ts";
import { serveApi } from "../support/api.ts";
import { eventually } from "../support/cli.ts";
import { startNetwork } from "../support/network.ts";

const UNKNOWN = "ab".repeat(32);
let [net, api, economy, sim, block] = [];
beforeAll(async () => {
  net = await startNetwork({ blocks: 104, payments: 4, sync: { chain: { indexFilters: true } } });
  ({ economy, sim } = net);
  for (let i = 0; i < 29; i++) economy.pay();
  block = await mine();
  api = await serveApi(net.pool);
});
afterAll(async () => {
  await api?.close();
  await net?.close();
});

async function mine() {
  const mined = economy.mine();
  await net.settled();
  return mined.block;
}

function newAddress(kind = "p2wpkh") {
  const wallet = sim.newWallet(kind);
  return { wallet, script: wallet.script, address: addressOf(wallet.script, NETWORKS.regtest) };
}

/** A confirmed coin that the simulator will not spend. */
async function coinOf(kind, value = 1_000_000) {
  const { wallet, script } = newAddress(kind);
  const { tx } = economy.fund({ script, value });
  await mine();
  return { prevHash: tx.hash, prevIndex: 0, value, wallet };
}

const post = (path, body) => api.outcome(path, { method: "POST", body });

describe("blocks", () => {
  test("each route gives its part of a block", async () => {
    const { hash, raw: header } = block.header;
    const txids = block.transactions.map((tx) => tx.txid);
    expect(await api.text("/blocks/tip/height")).toBe("105");
    expect(await api.text("/blocks/tip/hash")).toBe(hash);
    expect(await api.text("/block-height/105")).toBe(hash);
    expect(await api.text(`/block/${hash.toUpperCase()}/header`)).toBe(toHex(header));
    expect(toHex(await api.bytes(`/block/${hash}/raw`))).toBe(toHex(block.raw));
    expect(await api.text(`/block/${hash}/txid/29`)).toBe(txids[29]);
    const pages = [await api.json(`/block/${hash}/txs`), await api.json(`/block/${hash}/txs/25`)];
    expect(pages.map((page) => page.map((tx) => tx.txid))).toEqual([txids.slice(0, 25), txids.slice(25)]);
    for (const tx of pages.flat()) expect(shapes.transactionShape.strict().parse(tx)).toEqual(tx);
    const status = await api.json(`/block/${block.header.prevHash}/status`);
    expect(status).toEqual({ in_best_chain: true, height: 104, next_best: hash });
    expect((await api.json("/blocks")).map(({ height }) => height)).toEqual([
      105, 104, 103, 102, 101, 100, 99, 98, 97, 96,
    ]);
    expect((await api.json("/blocks/1")).map(({ height }) => height)).toEqual([1, 0]);
    expect((await api.bytes("/v1/headers/104")).subarray(80)).toEqual(Buffer.from(header));
    expect(await api.bytes("/v1/headers/106")).toHaveLength(0);
  });

  test("a new block's proofs are the same once its tree is kept", async () => {
    const txids = block.transactions.map((tx) => tx.txid);
    for (const { txid, block_height, merkle, pos } of await api.post("/v1/proofs", { txids })) {
      expect(await api.json(`/tx/${txid}/merkle-proof`)).toEqual({ block_height, merkle, pos });
    }
  });

  test("the genesis transaction is served and proven", async () => {
    const txid = await api.text(`/block/${NETWORKS.regtest.genesis.hash}/txid/0`);
    expect(await api.json(`/tx/${txid}`)).toMatchObject({
      fee: 0,
      vin: [{ txid: "0".repeat(64), vout: 4294967295, prevout: null, is_coinbase: true }],
      vout: [{ scriptpubkey_type: "p2pk" }],
    });
    expect(await api.json(`/tx/${txid}/merkle-proof`)).toEqual({ block_height: 0, merkle: [], pos: 0 });
  });
});

test("refusals have Esplora's status and words", async () => {
  const { hash } = block.header;
  const { address } = newAddress();
  const expected = {
    "/tx/xyz": "400 Invalid hex string",
    [`/tx/${UNKNOWN}`]: "404 Transaction not found",
    [`/tx/${UNKNOWN}/outspends`]: "404 Transaction not found",
    [`/tx/${UNKNOWN}/merkle-proof`]: "404 Transaction not found or is unconfirmed",
    [`/tx/${UNKNOWN}/status`]: '200 {"confirmed":false}',
    [`/tx/${UNKNOWN}/outspend/4294967295`]: '200 {"spent":false}',
    [`/block/${UNKNOWN}`]: "404 Block not found",
    [`/block/${UNKNOWN}/txids`]: "404 Block not found",
    [`/block/${UNKNOWN}/status`]: '200 {"in_best_chain":false,"height":null,"next_best":null}',
    [`/block/${hash}/txs/1`]: "400 start index must be a multipication of 25",
    [`/block/${hash}/txs/50`]: "404 start index out of range",
    [`/block/${hash}/txid/30`]: "404 tx index out of range",
    "/block-height/-1": "400 Invalid number",
    "/block-height/99999999999999": "404 Block not found",
    "/blocks/9999": "404 Block not found",
    "/scripthash/00": "400 Invalid scripthash",
    "/address/hello": "400 Invalid Bitcoin address: not a Bitcoin address",
    "/address/1A1zP1eP5QGefi2DMPTfTL5SLmv7DivfNa":
      "400 Address on invalid network: the address is for mainnet, not regtest",
    [`/address/${address}/txs`]: "200 []",
    "/nothing": '404 endpoint does not exist "/nothing"',
  };
  const outcomes = await Promise.all(Object.keys(expected).map(async (path) => [path, await api.outcome(path)]));
  expect(Object.fromEntries(outcomes)).toEqual(expected);
});

test("only what a hash commits to may be cached, and every reply allows any origin", async () => {
  const [{ txid }, { hash }] = [block.transactions[1], block.header];
  const headersOf = async (path, method) => {
    const { headers } = await api.request(path, { method });
    expect(headers.get("access-control-allow-origin")).toBe("*");
    return `${headers.get("content-type")}; ${headers.get("cache-control")}`;
  };
  expect(await headersOf(`/block/${hash}/raw`, "HEAD")).toBe(
    "application/octet-stream; public, max-age=31536000, immutable",
  );
  expect(await headersOf(`/tx/${txid}`)).toBe("application/json; no-cache");
  expect(await headersOf(`/block/${hash}/txs`)).toBe("application/json; no-cache");
  expect(await headersOf("/block-height/1")).toBe("text/plain; no-cache");
  expect(await headersOf(`/block/${UNKNOWN}`)).toBe("text/plain; no-store");
  const preflight = await api.request("/v1/proofs", { method: "OPTIONS" });
  expect([preflight.status, preflight.headers.get("access-control-allow-methods")]).toEqual([200, "GET, POST"]);
});

describe("addresses", () => {
  test("a client from npm reads a wallet's history, over several pages and the mempool", async () => {
    const { script, address } = newAddress();
    const pay = () => economy.fund({ script, value: 10_000 }).tx.txid;
    const paid = new Set(Array.from({ length: 27 }, pay));
    const confirmed = (await mine()).transactions.map((tx) => tx.txid).filter((txid) => paid.has(txid));
    const pending = pay();
    await net.settled();

    const client = new EsploraExplorer({ url: `${api.url}/api` });
    expect((await client.fetchTxHistory({ address })).map(({ txId }) => txId)).toEqual([...confirmed, pending]);
    const totals = { balance: 270_000, txCount: 27, unconfirmedBalance: 10_000, unconfirmedTxCount: 1 };
    expect(await client.fetchAddress(address.toUpperCase())).toEqual(totals);
    // It takes Electrum's reversed hash, and sends the plain SHA-256.
    const plain = createHash("sha256").update(script).digest();
    expect(await client.fetchScriptHash(displayHash(plain))).toEqual(totals);
    expect((await api.json(`/scripthash/${displayHash(plain)}`)).chain_stats.tx_count).toBe(0);
    expect(Object.keys(await client.fetchFeeEstimates()).map(Number)).toEqual(FEE_TARGETS);

    expect(await api.json(`/address/${address}/txs`)).toHaveLength(26);
    expect(await api.json(`/address/${address}/txs/mempool`)).toMatchObject([
      { txid: pending, fee: expect.any(Number) },
    ]);
    expect(await api.json(`/address/${address}/txs/chain/${pending}`)).toHaveLength(25);
    expect(await api.json(`/address/${address}/txs?after_txid=${confirmed[2]}`)).toHaveLength(2);
    expect(await api.outcome(`/address/${address}/txs/chain/${UNKNOWN}`)).toMatch(/^404 .*start again/);
    expect(await api.json(`/address-prefix/${address.slice(0, 20).toUpperCase()}`)).toEqual([address]);
    expect(await api.json("/address-prefix/bcrt1")).toHaveLength(10);
    expect(await api.json("/address-prefix/%25")).toEqual([]);
  });

  test("a busy address lists all its coins, past 500", async () => {
    const { script, address } = newAddress();
    const { tx } = signPayment([await coinOf()], Array(600).fill({ script, value: 1000 }));
    expect(await post("/tx", toHex(tx.raw))).toBe(`200 ${tx.txid}`);
    await mine();
    const coins = await api.json(`/address/${address}/utxo`);
    expect(new Set(coins.map(({ vout }) => vout)).size).toBe(600);
  });

  test("a sum past 2^53 keeps every digit", async () => {
    const { wallet } = await coinOf();
    const hash = scriptHashOf(wallet.script);
    await net.pool`update scripts set funded_sum = 90071992547409931 where script_key = ${hash.slice(0, 32)}`;
    expect(await api.text(`/scripthash/${hash}`)).toContain('"funded_txo_sum":90071992547409931,');
  });
});

describe("broadcast", () => {
  test("a spend shows in the mempool's routes, takes its coin's place, and confirms", async () => {
    const coin = await coinOf("p2wshMultisig");
    const [funding, { script, address }] = [displayHash(coin.prevHash), newAddress()];
    const { tx } = signPayment([coin], [{ script, value: 990_000 }]);
    expect(await new EsploraExplorer({ url: `${api.url}/api` }).push(`${toHex(tx.raw).toUpperCase()}\n`)).toBe(tx.txid);

    const { txid, vsize } = tx;
    const spend = { spent: true, txid, vin: 0, status: { confirmed: false } };
    expect(await api.json(`/tx/${funding}/outspend/0`)).toEqual(spend);
    expect(await api.json(`/tx/${funding}/outspends`)).toEqual([spend, { spent: false }]);
    expect(await api.json(`/scripthash/${scriptHashOf(coin.wallet.script)}/utxo`)).toEqual([]);
    expect(await api.json(`/address/${address}/utxo`)).toEqual([
      { txid, vout: 0, status: spend.status, value: 990_000 },
    ]);
    expect(await api.json("/mempool/txids")).toEqual([txid]);
    expect(await api.json("/mempool/recent")).toEqual([{ txid, fee: 10_000, vsize, value: 990_000 }]);
    const histogram = [[expect.closeTo(10_000 / vsize, 2), vsize]];
    expect(await api.json("/mempool")).toEqual({ count: 1, vsize, total_fee: 10_000, fee_histogram: histogram });
    expect(await api.json("/v1/mempool/blocks")).toMatchObject([{ tx_count: 1, total_fee: 10_000 }]);
    expect(await api.text(`/tx/${txid}/hex`)).toBe(toHex(tx.raw));
    expect(await api.post("/v1/proofs", { txids: [txid, funding] })).toMatchObject([null, { txid: funding }]);
    const [json, none] = await api.post("/v1/txs", { txids: [txid, UNKNOWN] });
    expect(json.vin[0].inner_witnessscript_asm).toMatch(
      /^OP_PUSHNUM_2 OP_PUSHBYTES_33 .* OP_PUSHNUM_3 OP_CHECKMULTISIG$/,
    );
    expect(none).toBeNull();

    const { header } = await mine();
    expect((await api.json(`/tx/${funding}/outspend/0`)).status).toMatchObject({ block_hash: header.hash });
    expect((await api.json(`/v1/tx/${txid}/proof`)).tx).toBe(toHex(encodeTransaction(tx, { witness: false })));
  });

  test("a refusal carries Core's code and reason", async () => {
    const ghost = { prevHash: new Uint8Array(32).fill(1), prevIndex: 0, value: 50_000, wallet: newAddress().wallet };
    const { tx } = signPayment([ghost], [{ script: ghost.wallet.script, value: 40_000 }]);
    expect(await post("/tx", toHex(tx.raw))).toMatch(/^400 sendrawtransaction RPC error: {"code":-25,.*missingorspent/);
    for (const body of ["", "zz", "0200"]) expect(await post("/tx", body)).toMatch(/^400 .*-22.*TX decode failed/);
  });

  test("a package gets a result for each transaction, and obeys the sender's ceilings", async () => {
    const coin = await coinOf();
    const { wallet, script } = newAddress();
    const rival = signPayment([coin], [{ script, value: 999_000 }]).tx;
    const parent = signPayment([coin], [{ wallet, value: 990_000 }]);
    const child = signPayment(parent.created, [{ script, value: 940_000 }]).tx;
    const body = [parent.tx, child].map(({ raw }) => toHex(raw));
    expect(await api.text(`/broadcast?tx=${toHex(rival.raw)}`)).toBe(rival.txid);

    const refused = await api.post("/txs/package?maxfeerate=0.002", body);
    expect(Object.values(refused["tx-results"])).toMatchObject([
      { error: "package-not-validated" },
      { error: "max feerate exceeded" },
    ]);
    const burn = signPayment([coin], [{ script: Uint8Array.of(0x6a), value: 990_000 }]).tx;
    expect(await post("/txs/package?maxburnamount=0", JSON.stringify([toHex(burn.raw)]))).toMatch(
      /^400 .*maxburnamount/,
    );
    expect(await post("/txs/package", JSON.stringify(Array(26).fill(body[0])))).toBe(
      "400 Exceeded maximum of 25 transactions",
    );
    expect(await api.json("/mempool/txids")).toEqual([rival.txid]);

    expect(await api.post("/txs/package", body)).toMatchObject({
      package_msg: "success",
      "tx-results": {
        [displayHash(child.witnessHash)]: { txid: child.txid, vsize: child.vsize, fees: { base: 0.0005 } },
      },
      "replaced-transactions": [rival.txid],
    });
    expect(await api.json(`/v1/tx/${rival.txid}/state`)).toMatchObject({
      state: "replaced",
      replaced_by: parent.tx.txid,
    });
    await mine();
  });
});

test("after a reorg the stale block is still served, but its proofs and filters are gone", async () => {
  await mine();
  const { txid } = economy.pay().tx;
  const stale = await mine();
  const { hash } = stale.header;
  const before = await api.json(`/block/${hash}`);
  // Often enough for the block's tree to be kept.
  for (let i = 0; i < 10; i++) expect(await api.json(`/tx/${txid}/merkle-proof`)).toMatchObject({ pos: 1 });
  const branch = economy.reorg(2);
  await net.settled();

  expect(await api.json(`/block/${hash}`)).toEqual(before);
  expect(await api.text(`/block/${hash}/txid/1`)).toBe(txid);
  expect(toHex(await api.bytes(`/block/${hash}/raw`))).toBe(toHex(stale.raw));
  expect(await api.json(`/block/${hash}/status`)).toMatchObject({ in_best_chain: false });
  expect(await api.json(`/tx/${txid}/status`)).toEqual({ confirmed: false });
  for (const path of [`/tx/${txid}/merkle-proof`, `/v1/tx/${txid}/proof`, `/v1/block/${hash}/filter`]) {
    expect(await api.outcome(path)).toMatch(/^404/);
  }
  const tips = [
    { status: "active", branchlen: 0 },
    { hash, status: "valid-fork", branchlen: 2 },
  ];
  expect(await api.json("/v1/chain-tips")).toMatchObject(tips);
  expect(await api.json("/v1/reorgs")).toMatchObject([{ depth: 2, old_tip: hash }]);

  const filters = await api.json("/v1/filters/0?count=1000");
  expect(filters.at(-1).block_hash).toBe(branch[2].block.header.hash);
  const chained = filters.reduce((previous, { filter }) => filterHeader(fromHex(filter), previous), ZERO_HASH);
  expect(filters.at(-1).header).toBe(displayHash(chained));
});

describe("health", () => {
  test("shows the tip, the indexer and any warning", async () => {
    const tip = await api.text("/blocks/tip/hash");
    await net.pool`insert into warnings (kind, message) values ('example', 'Something is amiss.')`;
    const health = await api.json("/health");
    expect(health).toMatchObject({ status: "warning", network: "regtest", tip, indexer_running: true, replica: null });
    expect(health.warnings).toContainEqual({
      kind: "example",
      message: "Something is amiss.",
      since: expect.any(Number),
    });
  });

  test("with no indexer a broadcast gets 503, and so does a history while the indexes are incomplete", async () => {
    const { tx } = sim.pay();
    await net.sync.stop();
    expect(await post("/tx", toHex(tx.raw))).toMatch(/^503 No indexer is running/);
    await net.pool`update chain_state set indexed = false, revision = revision + 1`;
    await eventually(() => api.changes.status?.indexed === false);
    expect(await api.outcome(`/address/${newAddress().address}/txs`)).toMatch(/^503 .*still being built/);
    expect(await api.outcome("/health")).toMatch(/^503 {"status":"indexing"/);
    expect(await api.outcome("/block-height/0")).toMatch(/^200/);
    expect(api.faults).toEqual([]);
  });
});
