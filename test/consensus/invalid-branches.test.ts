import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { encodeBlock } from "@assay/core";
import { audit } from "@assay/db";
import { blkFileBytes, FAULTS, mineInvalid, Simulator } from "@assay/simnet";
import { describe, expect, test } from "vitest";
import { assay, scratchDir } from "../support/cli.ts";
import { createChain, createDatabase, feed, importPaths, openChain, tableDigests } from "../support/database.ts";
import { ANYONE, blockOn, blocksOn, coinOf, genesisOf, LOCKS, spend, withInput } from "../support/forge.ts";
import { createBench } from "./bench.ts";

const hashOf = (block) => (block.block ?? block).header.hash;
const greedy = { payouts: [{ value: 51e8, script: ANYONE }] };

async function marks(pool, blocks) {
  const rows = await pool`select encode(hash, 'hex') as hash, status, reason from side_blocks`;
  return blocks
    .map((block) => rows.find(({ hash }) => hash === hashOf(block)))
    .map((row) => row?.reason ?? row?.status);
}

describe("a branch that proves invalid partway through a reorg", () => {
  test("changes no table, and is marked along with its descendants, whatever the fault", async () => {
    const sim = new Simulator({ seed: 3, coinFloor: 20 });
    await using db = await createChain();
    await feed(db.chain, [...sim.mineMany(104), ...sim.mineMany(3, 3)]);
    const [{ tip }, before] = [sim, await tableDigests(db.pool)];
    for (const [fault, code] of Object.entries(FAULTS)) {
      sim.checkout(tip.parent.parent);
      const valid = sim.mine(2);
      const invalid = mineInvalid(sim, fault);
      sim.checkout(invalid);
      const descendants = sim.mineMany(2);
      await feed(db.chain, [valid, invalid, ...descendants]);
      expect(await marks(db.pool, [invalid, ...descendants])).toEqual([
        expect.stringContaining(code),
        "bad-prevblk",
        "bad-prevblk",
      ]);
      expect(await tableDigests(db.pool), fault).toEqual(before);
      expect(await db.chain.submit(sim.mine().block.raw)).toBe("bad-prevblk");
      expect(await db.chain.submit(invalid.block.raw)).toBe("duplicate-invalid");
    }
  });

  test("still wins with its valid part, if that has the most work", async () => {
    await using bench = await createBench({ height: 3 });
    const valid = blocksOn(bench.blocks[1], 3);
    const invalid = blockOn(valid[2], greedy);
    await feed(bench.chain, [...valid, invalid, blockOn(invalid)]);
    expect(await audit(bench.pool, bench.network)).toMatchObject({ tip: hashOf(valid[2]), problems: [] });
  });

  test("is found out only when it would win, and the first of two equal branches stays", async () => {
    await using bench = await createBench({ height: 3 });
    const invalid = blockOn(bench.blocks[2], greedy);
    await bench.offer(invalid, "inconclusive");
    await bench.offer(blockOn(invalid), "inconclusive");
    await bench.offer(invalid, "duplicate-invalid");
    expect(bench.chain.tip.hash).toBe(hashOf(bench.tip));

    // A valid block whose body arrives after its invalid child's is accepted, though the tip does not move.
    const late = blockOn(bench.blocks[2]);
    const mutated = encodeBlock(late.header.raw, [withInput(late.transactions[0], 0, { witness: [ANYONE] }).raw]);
    await bench.offer({ raw: mutated }, "bad-witness-nonce-size");
    await bench.offer(blockOn(late, greedy), "inconclusive");
    await bench.offer(late, "accepted");
    expect(bench.chain.tip.hash).toBe(hashOf(bench.tip));
  });
});

test("in files, a mutated copy gives way to the honest one, in the same import or after a restart", async () => {
  using dir = scratchDir();
  const base = blocksOn(genesisOf(), 100);
  const lock = LOCKS.p2wsh(ANYONE);
  const funding = spend([coinOf(base[0].transactions[0])], [{ value: 1, script: lock.script }]);
  const block = blockOn(base[99], { transactions: [funding, spend([{ ...coinOf(funding), unlock: lock.unlock() }])] });
  const list = block.transactions;
  const copies = [[...list, list[2]], list.with(2, withInput(list[2], 0, { witness: [] }))].map((each) =>
    encodeBlock(
      block.header.raw,
      each.map((tx) => tx.raw),
    ),
  );
  const [mutated, honest] = [join(dir.path, "blk00000.dat"), join(dir.path, "blk00001.dat")];
  writeFileSync(mutated, blkFileBytes([...base.map(({ raw }) => raw), ...copies, blockOn(block).raw]));
  writeFileSync(honest, blkFileBytes([block.raw]));

  await using together = await createChain();
  expect(await importPaths(together.chain, mutated, honest)).toMatchObject({ height: 102, rejected: [] });

  await using db = await createDatabase();
  const results = [];
  for (const paths of [[mutated], [mutated, honest]]) {
    const chain = await openChain(db.url);
    results.push(await importPaths(chain, ...paths).finally(() => chain.close()));
  }
  expect(results).toMatchObject([
    { height: 100, rejected: [{ hash: hashOf(block) }], unconnected: 1 },
    { height: 102, rejected: [] },
  ]);
});

test("invalidate and reconsider move the tip as in Core, and their marks outlast each run", async () => {
  using dir = scratchDir();
  await using db = await createDatabase();
  const run = (...args) => assay([...args, "--database-url", db.url, "--workers", "0", "--json"]);
  const main = blocksOn(genesisOf(), 5);
  const rival = blocksOn(main[1], 2);
  const invalid = blockOn(main[4], greedy);
  const file = join(dir.path, "blk00000.dat");
  writeFileSync(file, blkFileBytes([...main, ...rival, invalid].map(({ raw }) => raw)));
  expect(await run("import", file)).toMatchObject({ code: 3, json: { tip: hashOf(main[4]) } });
  const original = await tableDigests(db.pool);

  expect((await run("invalidate", hashOf(main[2]))).json).toEqual({ height: 4, tip: hashOf(rival[1]) });
  expect(await marks(db.pool, main.slice(2))).toEqual(["invalidated", "bad-prevblk", "bad-prevblk"]);
  expect(await db.pool`select distinct as_of_hash from analytics.utxo_summary`).toEqual([
    { as_of_hash: hashOf(rival[1]) },
  ]);
  expect((await run("import", file)).json.tip).toBe(hashOf(rival[1]));
  expect((await run("invalidate", hashOf(rival[0]))).json).toEqual({ height: 2, tip: hashOf(main[1]) });

  // A descendant's hash clears its ancestors too, and a block that really is invalid is found so again.
  expect((await run("reconsider", hashOf(main[3]))).json).toEqual({ height: 5, tip: hashOf(main[4]) });
  expect(await marks(db.pool, [invalid, ...rival])).toEqual(["bad-cb-amount", "invalidated", "bad-prevblk"]);
  expect(await tableDigests(db.pool)).toEqual(original);

  const refusal = (text) => ({ code: 1, stderr: expect.stringContaining(text) });
  expect(await run("invalidate", hashOf(genesisOf()))).toMatchObject(refusal("genesis block cannot"));
  expect(await run("reconsider", "ab".repeat(32))).toMatchObject(refusal("is not in this database"));
});
