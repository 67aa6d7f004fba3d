import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { encodeBlock, NETWORKS } from "@assay/core";
import { audit } from "@assay/db";
import { surveyFiles } from "@assay/indexer";
import { blkFileBytes, mineInvalid, Random, Simulator } from "@assay/simnet";
import { afterAll, describe, expect, test } from "vitest";
import { scratchDir } from "../support/cli.ts";
import { createChain, feed, importPaths, tableDigests } from "../support/database.ts";

const dir = scratchDir();
afterAll(dir.remove);
const sim = new Simulator({ seed: 3 });
const blocks = sim.mineMany(112, 15);
const raws = blocks.map(({ block }) => block.raw);
const tip = sim.tip.block.header.hash;
const key = Buffer.from("1122334455667788", "hex");
const masked = (bytes) => Buffer.from(bytes.map((byte, i) => byte ^ key[i % 8]));

let made = 0;
function folderOf(files) {
  const folder = join(dir.path, String(made++));
  mkdirSync(folder);
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(folder, name), bytes);
  return folder;
}
const fileOf = (...parts) => join(folderOf({ "blk00000.dat": Buffer.concat(parts) }), "blk00000.dat");

describe("files as Core leaves them", () => {
  test("XORed, shuffled, with junk, padding and interrupted writes, they give the tables of the plain chain", async () => {
    const random = new Random(1);
    const shuffled = raws
      .map((raw) => [random.next(), raw])
      .sort((a, b) => a[0] - b[0])
      .map(([, raw]) => raw);
    const half = blkFileBytes([raws[110]]).subarray(0, 3001);
    const folder = folderOf({
      "xor.dat": key,
      "blk00000.dat": masked(
        Buffer.concat([
          random.bytes(13),
          blkFileBytes(shuffled.slice(0, 30)),
          half,
          blkFileBytes(shuffled.slice(30, 90)),
        ]),
      ),
      "blk00001.dat": Buffer.concat([
        masked(Buffer.concat([blkFileBytes(shuffled.slice(90)), half])),
        Buffer.alloc(50_000),
      ]),
      "blk00002.dat": Buffer.alloc(1000),
      "rev00000.dat": random.bytes(500),
    });
    // Small batches and a tiny cache, in a bulk load, take every path that mainnet would.
    await using db = await createChain({ bulkBytes: 0, batchBytes: 20_000, coinCacheBytes: 2000, workers: 1 });
    const steps = [];
    db.chain.subscribe(({ type, done }) => type === "indexing" && steps.push(done));
    expect(await importPaths(db.chain, folder)).toEqual({
      height: 112,
      tip,
      rejected: [],
      unconnected: 0,
      cutOff: 2,
      damaged: [],
    });
    expect(steps.length).toBeGreaterThan(1);

    await using plain = await createChain();
    await feed(plain.chain, blocks);
    expect(await tableDigests(db.pool)).toEqual(await tableDigests(plain.pool));
    const indexes = async (pool) => [
      ...(await pool`select indexdef from pg_indexes where schemaname = 'public' order by 1`),
    ];
    expect(await indexes(db.pool)).toEqual(await indexes(plain.pool));
    expect((await audit(db.pool, NETWORKS.regtest)).problems).toEqual([]);
  });

  test("an invalid block is recorded with its reason, even on a losing branch, and the import goes on", async () => {
    sim.checkout(blocks[108]);
    const bad = mineInvalid(sim, "badSignature");
    sim.checkout(bad);
    const child = sim.mine();
    const file = fileOf(blkFileBytes([...raws.slice(0, 109), bad.block.raw, child.block.raw, ...raws.slice(109)]));
    await using db = await createChain();
    const rejected = [
      { hash: bad.block.header.hash, reason: expect.stringMatching(/^block-script-verify-flag-failed \(/) },
      { hash: child.block.header.hash, reason: "bad-prevblk" },
    ];
    expect(await importPaths(db.chain, file)).toMatchObject({ tip, rejected });
    const rows =
      await db.pool`select encode(hash, 'hex') as hash, reason from side_blocks where status = 'invalid' order by height`;
    expect([...rows]).toEqual(rejected);
    expect(await importPaths(db.chain, file)).toMatchObject({ tip, rejected });
  });

  test("a mutated copy does not keep the honest one out", async () => {
    const { header, transactions } = blocks[105].block;
    const mutated = encodeBlock(
      header.raw,
      transactions.slice(0, -1).map((tx) => tx.raw),
    );
    const before = blkFileBytes([...raws.slice(0, 105), mutated, ...raws.slice(106)]);
    await using db = await createChain();
    const rejected = [{ hash: header.hash, reason: "bad-txnmrklroot" }];
    expect(await importPaths(db.chain, fileOf(before))).toMatchObject({ height: 105, rejected, unconnected: 6 });
    expect(await importPaths(db.chain, fileOf(before, blkFileBytes([raws[105]])))).toMatchObject({
      tip,
      rejected: [],
      unconnected: 0,
      damaged: [],
    });
  });

  test("blocks whose parent never arrives are counted", async () => {
    await using db = await createChain();
    expect(await importPaths(db.chain, fileOf(blkFileBytes(raws.toSpliced(100, 1))))).toMatchObject({
      height: 100,
      unconnected: 11,
    });
  });
});

test.each([
  ["a missing path", () => join(dir.path, "nothing"), /nothing does not exist/],
  ["an empty file", () => fileOf(), /holds no blocks/],
  ["text", () => fileOf(Buffer.from("hello ".repeat(100))), /holds no blocks/],
  ["a gzipped file", () => fileOf(gzipSync(blkFileBytes(raws))), /gzipped/],
  ["a folder of other things", () => folderOf({ "notes.txt": "" }), /has no blk\*\.dat files/],
  ["XORed files without their key", () => fileOf(masked(blkFileBytes(raws.slice(5)))), /xor\.dat/],
  [
    "a damaged key",
    () => folderOf({ "xor.dat": "abc", "blk00000.dat": masked(blkFileBytes(raws)) }),
    /3 bytes long, not 8/,
  ],
  [
    "two networks",
    () => folderOf({ "blk00000.dat": blkFileBytes(raws), "blk00001.dat": blkFileBytes(raws, NETWORKS.signet) }),
    /regtest blocks, but blk00001.dat holds signet/,
  ],
])("%s is refused by name", (_, path, message) => {
  expect(() => surveyFiles([path()])).toThrow(message);
});
