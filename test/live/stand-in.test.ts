/**
 * Holds the stand-in to Bitcoin Core. One seeded script is played to a node, and what comes back must equal
 * core-replies.json, which is what Core sent. To record it again, run with BITCOIND and ASSAY_RECORD=1.
 */
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { buildTransaction, sha256, toHex } from "@assay/core";
import { Simulator, signPayment } from "@assay/simnet";
import { expect, test } from "vitest";
import { Subscriber } from "zeromq";
import { eventually } from "../support/cli.ts";
import { bitcoind, NODES, post } from "./nodes.ts";

const RECORDING = new URL("core-replies.json", import.meta.url);
/** The fields that Assay or its tests read. Core has many more. */
const FIELDS = {
  getblockchaininfo: ["chain", "blocks", "headers", "bestblockhash", "chainwork", "pruned", "pruneheight"],
  getblockheader: ["hash", "confirmations", "height", "version", "time", "chainwork", "nTx", "previousblockhash"],
  getmempoolinfo: ["loaded", "size"],
  gettxoutsetinfo: ["height", "bestblock", "txouts", "muhash", "total_amount"],
};
const brief = (hex) => (hex.length > 200 ? `sha256 ${createHash("sha256").update(hex).digest("hex")}` : hex);

function essentials(method, result) {
  if (typeof result === "string") return brief(result);
  if (!result) return result;
  if (method === "getzmqnotifications") return result.map(({ type }) => type).sort();
  if (method === "submitpackage") {
    const each = Object.entries(result["tx-results"]).map(([wtxid, { txid, error }]) => ({ wtxid, txid, error }));
    return { message: result.package_msg, each };
  }
  return FIELDS[method] ? Object.fromEntries(FIELDS[method].map((name) => [name, result[name]])) : result;
}

async function play(node) {
  const sim = new Simulator({ seed: 9 });
  const transcript = [];
  const frames = [];
  const note = async (what, method, ...params) => {
    const { status, text } = await post(node, { id: 7, method, params });
    const { result, error, id } = JSON.parse(text);
    // After these reasons Core gives figures for people to read, which the stand-in leaves out.
    const message = error?.message.replace(/(rejecting replacement \w+|^bad-txns-[\w-]+).*/, "$1");
    transcript.push({ what, status, id, result: essentials(method, result), error: error && { ...error, message } });
  };
  const send = (what, { tx }) => note(what, "sendrawtransaction", toHex(tx.raw));
  const move = (coin, fee, options) =>
    signPayment([coin], [{ value: coin.value - fee, wallet: sim.newWallet("p2wpkh") }], options);

  await node.submit(sim.mineMany(110));
  await eventually(async () => (await node.rpc("getmempoolinfo")).loaded);
  const socket = new Subscriber({ linger: 0 });
  socket.connect(node.zmqAddress);
  socket.subscribe();
  const listening = (async () => {
    for await (const [topic, body, count] of socket) frames.push([String(topic), body, count.readUInt32LE()]);
  })();
  // A subscription takes effect at no known moment, so one block is taken back and restored until it is heard of.
  const { hash } = sim.tip.block.header;
  await eventually(async () => {
    await node.rpc("invalidateblock", hash);
    await node.rpc("reconsiderblock", hash);
    return frames.length > 0;
  });
  const heard = async (mined) => {
    const last = ([topic, body]) => topic === "rawblock" && body.equals(mined.block.raw);
    return (await eventually(() => frames.findIndex(last) + 1)) - 1;
  };
  const marker = sim.mine();
  await node.submit([marker]);
  const start = (await heard(marker)) + 1;

  const coins = sim
    .chain()
    .slice(0, 8)
    .map(({ reward }) => reward);
  const first = move(coins[0], 1000);
  const second = move(coins[0], 9000);
  await send("a payment", first);
  await send("the same again", first);
  await note("a raw transaction", "getrawtransaction", first.tx.txid);
  await note("the mempool", "getrawmempool", false, true);
  await note("its size", "getmempoolinfo");
  await send("a replacement that pays too little", move(coins[0], 1001));
  await send("a replacement", second);
  await note("a replaced transaction", "getrawtransaction", first.tx.txid);
  await send("a missing coin", move({ ...coins[1], prevHash: sha256(coins[1].prevHash) }, 1000));
  await send("no fee", move(coins[1], 0));
  await send("a lock time", move(coins[1], 1000, { lockTime: 500 }));
  await send("a relative lock", move(coins[1], 1000, { sequence: 500 }));
  await send("an immature reward", move(sim.tip.reward, 1000));
  await send("an overspend", move(coins[1], -1));
  const { version, inputs, outputs } = move(first.created[0], 1000).tx;
  await send("a child of the replaced", { tx: buildTransaction({ version, inputs, outputs, lockTime: 0 }) });
  await note("bytes that do not decode", "sendrawtransaction", "00");
  const parent = move(coins[2], 0);
  const child = move(parent.created[0], 2000);
  await note("a package", "submitpackage", [toHex(parent.tx.raw), toHex(child.tx.raw)]);

  const mined = sim.mine(0, { transactions: [second.tx, parent.tx, child.tx] });
  await note("a block", "submitblock", toHex(mined.block.raw));
  await note("the same again", "submitblock", toHex(mined.block.raw));
  await send("a confirmed transaction", second);
  await heard(mined);
  sim.rewind(1);
  const rivals = [sim.mine(0, { transactions: [parent.tx, child.tx] }), sim.mine()];
  for (const { block } of rivals) await note("a rival block", "submitblock", toHex(block.raw));
  const end = (await heard(rivals[1])) + 1;
  socket.close();
  await listening;

  await note("the mempool after a reorg", "getrawmempool", false, true);
  for (const method of ["getblockchaininfo", "getbestblockhash", "getblockcount", "getzmqnotifications", "nonsense"])
    await note(method, method);
  await note("the UTXO set", "gettxoutsetinfo", "muhash");
  await note("no estimate", "estimatesmartfee", 2);
  for (const height of [0, 112, 999]) await note(`height ${height}`, "getblockhash", height);
  const hashes = { stale: mined.block.header.hash, active: hash, unknown: "ab".repeat(32), short: "ab" };
  for (const [what, each] of Object.entries(hashes)) {
    await note(`${what} block`, "getblock", each, 0);
    for (const verbose of [false, true]) await note(`${what} header`, "getblockheader", each, verbose);
  }
  const batch = [0, 999].map((height, id) => ({ id, method: "getblockhash", params: [height] }));
  transcript.push({ what: "a batch", ...(await post(node, batch)) });
  transcript.push({ what: "broken JSON", ...(await post(node, "{")) });
  transcript.push({ what: "a wrong login", ...(await post(node, batch, "user:wrong")) });

  // Counts are kept relative, since the number of frames before the subscription varies.
  const firstCounts = new Map();
  const zmq = frames.slice(start, end).map(([topic, body, count]) => {
    if (!firstCounts.has(topic)) firstCounts.set(topic, count);
    return `${topic} ${count - firstCounts.get(topic)} ${brief(body.toString("hex"))}`;
  });
  return JSON.parse(JSON.stringify({ rpc: transcript, zmq }));
}

test.each(NODES.toReversed())("%s sends the replies, errors and ZeroMQ frames recorded from Core", async (_, start) => {
  await using node = await start();
  const played = await play(node);
  if (process.env.ASSAY_RECORD && start === bitcoind) writeFileSync(RECORDING, `${JSON.stringify(played, null, 2)}\n`);
  expect(played).toEqual(JSON.parse(readFileSync(RECORDING, "utf8")));
});
