import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { NETWORKS } from "@assay/core";
import { updateLake } from "@assay/export/lake";
import { Simulator } from "@assay/simnet";
import { afterAll, beforeAll, expect, test } from "vitest";
import { eventually, scratchDir, startAssay } from "../support/cli.ts";
import { createChain, feed } from "../support/database.ts";
import { exportSource, openDuckDb } from "./exports.ts";

const simulator = new Simulator();
const db = await createChain();
const source = exportSource(db.url);
const scratch = scratchDir();
const duck = await openDuckDb();
const path = join(scratch.path, "lake");
const update = (options = {}) =>
  updateLake({ ...source, path, network: NETWORKS.regtest, partitionBlocks: 50, ...options });
const manifest = () => JSON.parse(readFileSync(join(path, "manifest.json"), "utf8"));
const files = () =>
  readdirSync(join(path, "outputs"), { recursive: true })
    .filter((name) => name.endsWith(".parquet"))
    .sort();
const ranges = () => files().map((name) => name.match(/\d{7}(?=-)/g).map(Number));
const identities = () => files().map((name) => `${name} ${statSync(join(path, "outputs", name)).mtimeMs}`);

async function expectLevel() {
  const txids = await db.pool`select txid from analytics.outputs order by tx_id, vout`.values();
  expect(await duck.rows(`select txid from '${path}/outputs/*/*.parquet' order by tx_id, vout`)).toEqual([...txids]);
  expect(manifest()).toMatchObject({ from: 0, height: db.chain.tip.height, tip: db.chain.tip.hash });
  expect(
    manifest()
      .relations.outputs.files.map((file) => file.path)
      .sort(),
  ).toEqual(files().map((name) => `outputs/${name}`));
}

/** A pool on which `event` happens before a run's second file: its first read is the plan. */
function interrupted(event) {
  let reads = 0;
  const begin = async (...args) => {
    if (++reads === 3) await event();
    return source.pool.begin(...args);
  };
  return new Proxy(source.pool, { get: (target, name) => (name === "begin" ? begin : target[name]) });
}

beforeAll(() => feed(db.chain, simulator.mineMany(104, 3)));
afterAll(async () => {
  duck[Symbol.dispose]();
  scratch.remove();
  await source.pool.end();
  await db.close();
});

test("a lake is partitioned as Hive expects, and has no column that can change", async () => {
  expect(await update()).toMatchObject({ height: 104, filesWritten: 15, filesRemoved: 0 });
  await expectLevel();
  expect(
    await duck.rows(`select height_from::int, max(height) from '${path}/blocks/*/*.parquet' group by 1 order by 1`),
  ).toEqual([
    [0, 49],
    [50, 99],
    [100, 104],
  ]);
  const names = manifest().relations.outputs.columns.map(({ name }) => name);
  expect(names).toContain("is_spendable");
  expect(names.filter((name) => /spent/.test(name))).toEqual([]);
});

test("a run writes only what is new, and a reorg replaces only the files that it touches", async () => {
  const first = identities();
  expect(await update()).toMatchObject({ filesWritten: 0 });
  await feed(db.chain, simulator.mineMany(3, 3));
  expect(await update()).toMatchObject({ filesWritten: 5, filesRemoved: 0 });
  simulator.rewind(2);
  await feed(db.chain, simulator.mineMany(3, 3));
  expect(await update()).toMatchObject({ height: 108, filesWritten: 5, filesRemoved: 5 });
  expect(identities()).toEqual(expect.arrayContaining(first));
  expect(ranges()).toContainEqual([105, 108]);
  await expectLevel();
});

test("it follows a chain that only got shorter, but not a database that is behind", async () => {
  await db.chain.invalidate(simulator.tip.block.header.hash);
  await update();
  await expectLevel();
  await db.chain.reconsider(simulator.tip.block.header.hash);
  await update();

  await using behind = await createChain();
  await feed(behind.chain, simulator.chain().slice(0, 60));
  const before = identities();
  const lagging = exportSource(behind.url);
  await expect(update(lagging).finally(() => lagging.pool.end())).rejects.toThrow(/this database ends at 60/);
  expect(identities()).toEqual(before);
});

test("a reorg in the middle of a run never leaves two branches", async () => {
  rmSync(join(path, "outputs/height_from=100"), { recursive: true });
  rmSync(join(path, "blocks/height_from=0"), { recursive: true });
  await feed(db.chain, simulator.mineMany(1, 3));
  const pool = interrupted(async () => {
    simulator.rewind(1);
    await feed(db.chain, simulator.mineMany(2, 3));
  });
  expect(await update({ pool })).toMatchObject({ height: 110 });
  expect(ranges()).toContainEqual([100, 110]);
  await expectLevel();
});

test("a folder that is deleted in the middle of a run is written again before the manifest says so", async () => {
  for (const relation of ["blocks", "inputs"]) rmSync(join(path, relation, "height_from=50"), { recursive: true });
  const pool = interrupted(() => rmSync(join(path, "outputs/height_from=0"), { recursive: true }));
  expect(await update({ pool })).toMatchObject({ filesWritten: 3 });
  await expectLevel();
});

test("a run from another database takes the lake over, and the first stops and says so", async () => {
  await using replica = await createChain();
  await feed(replica.chain, simulator.chain());
  const second = exportSource(replica.url);
  rmSync(join(path, "outputs"), { recursive: true });
  const pool = interrupted(() => update(second).finally(() => second.pool.end()));
  await expect(update({ pool })).rejects.toThrow(/Another export took over/);
  await expectLevel();
  expect(readdirSync(join(path, ".drafts"))).toEqual([]);
});

test("a file that was cut short is written again", async () => {
  truncateSync(join(path, "outputs", files()[0]), 100);
  expect(await update()).toMatchObject({ filesWritten: 1, filesRemoved: 1 });
  await expectLevel();
});

test("so is one that the manifest does not list, as after a kill", async () => {
  const unlisted = manifest();
  unlisted.relations.outputs.files = [];
  writeFileSync(join(path, "manifest.json"), JSON.stringify(unlisted));
  truncateSync(join(path, "outputs", files()[0]), 100);
  expect(await update()).toMatchObject({ filesWritten: 1, filesRemoved: 1 });
  await expectLevel();
});

test("no height stays in two files after an older copy is restored over the lake", async () => {
  const backup = join(scratch.path, "backup");
  await update({ path: backup, partitionBlocks: 25 });
  cpSync(join(backup, "outputs/height_from=0"), join(path, "outputs/height_from=0"), { recursive: true });
  expect(await update()).toMatchObject({ filesWritten: 0, filesRemoved: 1 });
  await expectLevel();
});

test.each(["height_from=0/mine (1).parquet", "mine.parquet", "old/mine.parquet", "height_from=900"])(
  "it names outputs/%s, which readers would take for the lake's, and leaves it there",
  async (name) => {
    const stranger = join(path, "outputs", name);
    cpSync(join(path, "outputs", files()[0]), stranger);
    await expect(update()).rejects.toThrow(`${name}, and readers would take it for part of outputs`);
    rmSync(stranger);
  },
);

test("it passes over what a desktop leaves in its folders", async () => {
  for (const name of [".DS_Store", "height_from=0/Thumbs.db"]) writeFileSync(join(path, "outputs", name), "");
  expect(await update()).toMatchObject({ filesWritten: 0, filesRemoved: 0 });
});

test("it does not take another regtest chain for a reorg", async () => {
  await using other = await createChain();
  await feed(other.chain, new Simulator({ seed: 77 }).mineMany(112));
  const before = identities();
  const elsewhere = exportSource(other.url);
  await expect(update(elsewhere).finally(() => elsewhere.pool.end())).rejects.toThrow(/holds another chain/);
  expect(identities()).toEqual(before);
});

test("it refuses another network's lake, and a folder that is not a lake", async () => {
  await expect(update({ network: NETWORKS.signet })).rejects.toThrow(/holds regtest, but this database is signet/);
  const other = join(scratch.path, "photos");
  mkdirSync(other);
  writeFileSync(join(other, "cat.png"), "");
  await expect(update({ path: other })).rejects.toThrow(/is not empty, and has no manifest.json/);
  await expect(update({ path: join(other, "cat.png") })).rejects.toThrow(/Cannot make the folder/);
  writeFileSync(join(other, "manifest.json"), "{}");
  await expect(update({ path: other })).rejects.toThrow(/is damaged, or is not Assay's/);
  expect(readdirSync(other)).toEqual(["cat.png", "manifest.json"]);
});

test("--follow goes on with each block, and stops cleanly", async () => {
  await using run = startAssay(["export", "--lake", path, "--follow", "--json", "--database-url", db.url]);
  await eventually(() => run.stdout.includes('"height":110'));
  await feed(db.chain, simulator.mineMany(1, 3));
  await eventually(() => run.stdout.includes('"height":111'));
  expect(await run.stop()).toBe(0);
  await expectLevel();
});
