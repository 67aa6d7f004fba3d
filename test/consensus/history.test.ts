/** The oddities of the real chain's past, replayed on regtest through the indexer. */
import {
  buildScript,
  getNetwork,
  hash160,
  Op,
  p2pkhScript,
  p2pkScript,
  SCRIPT_ERRORS,
  scriptHashOf,
} from "@assay/core";
import { audit, readStatus, scriptSummary, transactionByTxid } from "@assay/db";
import { sealBlock } from "@assay/simnet";
import { describe, expect, test } from "vitest";
import { createChain, feed, tableDigests } from "../support/database.ts";
import { blockOn, blocksOn, coinOf, filled, genesisOf, keyNamed, LOCKS, spend } from "../support/forge.ts";
import { createBench, scriptFailure } from "./bench.ts";

const BEFORE_BIP34 = { bip34: 1000 };

/** A block on `parent` with the very coinbase of `original`. */
function repeating(original, parent) {
  const block = blockOn(parent);
  return { ...block, ...sealBlock(block.header, original.transactions) };
}

async function freshDigests(network, blocks) {
  await using fresh = await createChain({ network });
  await feed(fresh.chain, blocks);
  return await tableDigests(fresh.pool);
}

test("BIP30: a coinbase may be repeated only once its outputs are spent", async () => {
  await using bench = await createBench({ activation: BEFORE_BIP34, height: 101 });
  await bench.boundary(repeating(bench.blocks[1], bench.tip), "bad-txns-BIP30", bench.holding(spend([bench.coin()])));
  await bench.accept(repeating(bench.blocks[1], bench.tip));
  expect(await audit(bench.pool, bench.network)).toMatchObject({ utxoCount: 103, problems: [] });
});

describe("an excused duplicate coinbase, as at heights 91,842 and 91,880", () => {
  const plain = getNetwork("regtest", { activation: BEFORE_BIP34 });
  const before = blocksOn(genesisOf(plain), 3);
  const duplicate = repeating(before[0], before[2]);
  const network = { ...plain, bip30Exceptions: { [duplicate.header.hash]: 4 } };
  const [coinbase] = duplicate.transactions;
  const heightOfCoinbase = async (pool) => (await transactionByTxid(pool, coinbase.txid)).confirmation.height;

  test("is stored twice as one coin, the later wins, and undoing it brings the earlier back", async () => {
    await using db = await createChain({ network });
    const { chain, pool } = db;
    await feed(chain, before);
    const undone = await tableDigests(pool);
    expect(await chain.submit(duplicate.raw)).toBe("accepted");
    expect(await audit(pool, network)).toMatchObject({ txCount: 5, utxoCount: 3, utxoTotal: 150e8, problems: [] });
    expect(await heightOfCoinbase(pool)).toBe(4);
    expect(await tableDigests(pool)).toEqual(await freshDigests(network, [...before, duplicate]));

    await chain.invalidate(duplicate.header.hash);
    expect(await tableDigests(pool)).toEqual(undone);
    expect(await heightOfCoinbase(pool)).toBe(1);
    expect(await chain.submit(repeating(before[1], before[2]).raw)).toBe("bad-txns-BIP30");
  });

  test("matures from the later height, and can be spent only once", async () => {
    await using db = await createChain({ network, coinCacheBytes: 0 });
    const later = blocksOn(duplicate, 99);
    await feed(db.chain, [...before, duplicate, ...later]);
    const spending = (parent, version) =>
      blockOn(parent, { transactions: [spend([coinOf(coinbase)], undefined, { version })] });
    const [early, first] = [spending(later[97], 1), spending(later[98], 1)];
    expect(await db.chain.submit(first.raw)).toBe("accepted");
    expect(await db.chain.submit(spending(first, 2).raw)).toBe("bad-txns-inputs-missingorspent");
    expect((await audit(db.pool, network)).problems).toEqual([]);
    await db.chain.invalidate(later[98].header.hash);
    expect(await db.chain.submit(early.raw)).toBe("bad-txns-premature-spend-of-coinbase");
  });
});

test("a block that is excused a script rule passes, and its twin does not", async () => {
  const blocks = blocksOn(genesisOf(), 100);
  const lock = LOCKS.p2sh(buildScript(Op.OP_0));
  const funding = spend([coinOf(blocks[0].transactions[0])], [{ value: 1, script: lock.script }]);
  const transactions = [funding, spend([{ ...coinOf(funding), unlock: lock.unlock() }])];
  const [excused, twin] = [1, 2].map(() => blockOn(blocks[99], { transactions }));
  const network = { ...excused.network, scriptFlagExceptions: { [excused.header.hash]: 0 } };
  await using db = await createChain({ network });
  await feed(db.chain, blocks);
  expect(await db.chain.submit(twin.raw)).toBe(scriptFailure(SCRIPT_ERRORS.EVAL_FALSE));
  expect(await db.chain.submit(excused.raw)).toBe("accepted");
});

test("the genesis transaction is served but is no coin, odd versions are found, and a key's two scripts stay apart", async () => {
  await using bench = await createBench({ height: 110 });
  const { pool } = bench;
  const [genesis] = bench.blocks[0].transactions;
  expect((await transactionByTxid(pool, genesis.txid)).confirmation.height).toBe(0);
  expect(await readStatus(pool)).toMatchObject({ txCount: 111, utxoCount: 110 });
  await bench.offer(bench.holding(spend([coinOf(genesis)])), "bad-txns-inputs-missingorspent");

  const { publicKey } = keyNamed("early miner");
  const scripts = [p2pkScript(publicKey), p2pkhScript(hash160(publicKey)), filled(10_001)];
  const outputs = scripts.map((script, i) => ({ value: i + 1, script }));
  const tx = spend([bench.coin()], outputs, { version: 0xfedcba98 });
  await bench.accept(bench.holding(tx));
  expect((await transactionByTxid(pool, tx.txid)).tx.version).toBe(0xfedcba98);
  const summaries = await Promise.all(scripts.slice(0, 2).map((script) => scriptSummary(pool, scriptHashOf(script))));
  expect(summaries.map(({ chain }) => Number(chain.fundedSum))).toEqual([1, 2]);
  // The oversized script can never be spent, so it is no coin either.
  expect(await audit(pool, bench.network)).toMatchObject({ utxoCount: 112, problems: [] });
});
