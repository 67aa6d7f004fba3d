/** While catching up, whole blocks go to worker threads. That must change no verdict and no row. */
import { setTimeout as sleep } from "node:timers/promises";
import { encodeBlock, NETWORKS, Op, rejectCodeOf, SEQUENCE_IN_TIME } from "@assay/core";
import { enableNativeCrypto } from "@assay/core/native";
import { audit } from "@assay/db";
import { mayUseKernel } from "@assay/indexer/scripts/script-rules";
import { Thread } from "@assay/indexer/threads/thread";
import { FAULTS, mineInvalid, Simulator } from "@assay/simnet";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { createChain, feed, tableDigests } from "../support/database.ts";
import { ANYONE, blockOn, blocksOn, coinOf, filled, genesisOf, spend } from "../support/forge.ts";
import { testKernel } from "../support/kernel.ts";

enableNativeCrypto();
const sim = new Simulator({ seed: 14 });
const rejected = [];
let db = null;

beforeAll(async () => {
  db = await createChain({ workers: 2, batchBytes: 30_000, bulkBytes: 1 });
  db.chain.subscribe(({ type, hash, reason }) => type === "rejected" && rejected.push([hash, rejectCodeOf(reason)]));
  await db.chain.expect(1e9);
  await feed(db.chain, sim.mineMany(125, 8));
});
afterAll(() => db.close());

test.each(Object.entries(FAULTS))(
  "%s amid other blocks is found, and the blocks before it connect",
  async (fault, code) => {
    const before = sim.mineMany(3, 4);
    const invalid = mineInvalid(sim, fault);
    const { tip } = sim;
    sim.checkout(invalid);
    const after = sim.mineMany(4, 0);
    sim.checkout(tip);
    await feed(db.chain, [...before, invalid, ...after]);
    expect(rejected.splice(0)).toEqual([[invalid.block.header.hash, code]]);
    expect(db.chain.tip.hash).toBe(tip.block.header.hash);
  },
);

test("a mutated body gives way to the honest one, and a source that fails loses none of the blocks before", async () => {
  const blocks = sim.mineMany(6, 3).map(({ block }) => block);
  const entries = blocks.map(({ header }) => db.chain.acceptHeader(header));
  const { header, transactions } = blocks[2];
  db.chain.offer(entries[2], { load: async () => encodeBlock(header.raw, [transactions[0].raw]) });
  let gone = true;
  for (const [n, { raw }] of blocks.entries()) {
    db.chain.offer(entries[n], { load: async () => (n === 5 && gone ? Promise.reject(new Error("gone")) : raw) });
  }
  await expect(db.chain.activate()).rejects.toThrow("gone");
  expect([db.chain.tip.hash, rejected.splice(0)]).toEqual([entries[4].hash, [[header.hash, "bad-txnmrklroot"]]]);
  gone = false;
  await db.chain.activate();
});

test("after a bulk load and a reorg, every table is as one thread makes it", async () => {
  await db.chain.buildIndexes();
  sim.rewind(5);
  await feed(db.chain, sim.mineMany(9, 5));
  const kernel = { name: "watched", verify: vi.fn(testKernel.verify) };
  await using alone = await createChain({ kernel });
  await feed(alone.chain, sim.chain());
  expect(kernel.verify).toHaveBeenCalled();
  expect(await tableDigests(db.pool)).toEqual(await tableDigests(alone.pool));
  expect((await audit(db.pool, sim.network)).problems).toEqual([]);
});

test("a thread judges a lock by time from its own copy of the times, and a batch counts the scripts that it spends", async () => {
  await using own = await createChain({ workers: 1, batchBytes: 400_000 });
  const blocks = blocksOn(genesisOf(), 101);
  const extend = (...transactions) => blocks.push(blockOn(blocks.at(-1), { transactions }));
  // Six blocks are 3,600 seconds, and a unit is 512.
  const locked = (coin, units) => spend([coin], undefined, { sequence: SEQUENCE_IN_TIME | units });
  const long = Uint8Array.of(0, Op.OP_IF, ...filled(9990, Op.OP_1), Op.OP_ENDIF, Op.OP_1);
  const outputs = [ANYONE, ANYONE, ...Array(90).fill(long)].map((script) => ({ value: 1000, script }));
  const funding = spend([coinOf(blocks[0].transactions[0])], outputs);
  extend(funding);
  await feed(own.chain, blocks);

  for (const from of [2, 47]) extend(spend(Array.from({ length: 45 }, (_, i) => coinOf(funding, from + i))));
  for (let n = 0; n < 3; n++) extend();
  extend(locked(coinOf(funding, 0), 7));
  extend(locked(coinOf(funding, 1), 9));
  const events = [];
  own.chain.subscribe(({ type, to, reason }) => type !== "validated" && events.push(to?.height ?? reason));
  await feed(own.chain, blocks.slice(102));
  expect(events).toEqual([103, 104, "bad-txns-nonfinal", 108]);
});

// Ended from outside while it loads or calls the native binding, a thread takes this process with it.
test("a thread can be closed at any moment of its start, and drops the tasks that wait", async () => {
  for (let delay = 0; delay < 240; delay += 8) {
    const thread = new Thread();
    await sleep(delay);
    const closed = thread.close();
    await expect(thread.run("takeDeltas", [])).rejects.toThrow("a worker thread stopped");
    await closed;
  }
});

test("on a public network the kernel is kept from the 144 blocks below the best header", () => {
  const allowed = (height, network) => mayUseKernel({ height }, { height: 1000 }, network);
  for (const network of Object.values(NETWORKS)) {
    expect([855, 856, 1000].map((height) => allowed(height, network))).toEqual([
      true,
      ...Array(2).fill(network.name === "regtest"),
    ]);
  }
});
