import { chmodSync, existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { NETWORKS } from "@assay/core";
import { createPool, joinEmbeddedServer } from "@assay/db";
import { loadKernel } from "@assay/kernel";
import { blkFileBytes, mineInvalid, Simulator } from "@assay/simnet";
import { afterAll, expect, test } from "vitest";
import { freePort } from "../support/bitcoind.ts";
import { assay, scratchDir } from "../support/cli.ts";
import { createChain, createDatabase, tableDigests } from "../support/database.ts";
import { writeSnapshot } from "../support/snapshot.ts";

const dir = scratchDir();
afterAll(dir.remove);
const sim = new Simulator();
const raws = sim.mineMany(5).map(({ block }) => block.raw);
const tip = sim.tip.block.header.hash;
function fileOf(name, blocks, network) {
  writeFileSync(join(dir.path, name), blkFileBytes(blocks, network));
  return join(dir.path, name);
}
const good = fileOf("good.dat", raws);

function expectOneSentence({ code, stderr }, message) {
  expect(stderr).toMatch(message);
  expect(stderr.trim().split("\n")).toHaveLength(1);
  expect(code).toBe(1);
}

test("the embedded server works under a private folder, asks for its password, is shared, and stops with its last user", async () => {
  const home = join(dir.path, "private");
  mkdirSync(home);
  chmodSync(home, 0o700);
  const dataDir = join(home, "it's my data");
  const running = () => existsSync(join(dataDir, "postgres/postmaster.pid"));
  expect(await assay(["import", good, "--data-dir", dataDir, "--json"])).toMatchObject({
    code: 0,
    json: { height: 5, tip },
  });
  expect(running()).toBe(false);
  expect(statSync(home).mode & 0o777).toBe(0o700);
  expect(statSync(join(dataDir, "postgres.json")).mode & 0o777).toBe(0o600);

  const server = await joinEmbeddedServer(dataDir);
  try {
    expect((await assay(["status", "--json"], { env: { ASSAY_DATA_DIR: dataDir } })).json).toMatchObject({
      network: "regtest",
      tip,
      txCount: 6,
    });
    expect(running()).toBe(true);
    expect(readFileSync(join(dataDir, "postgres/postmaster.pid"), "utf8").split("\n")[5]).toBe("127.0.0.1");
    expect(Number(new URL(server.url).port)).toBeLessThan(32_768);
    const stranger = createPool(server.url.replace(/:\w+@/, ":guess@"));
    await expect(stranger`select 1`.finally(() => stranger.end())).rejects.toMatchObject({ code: "28P01" });
  } finally {
    await server.release();
  }
  expect(running()).toBe(false);
});

test("the log says what checks signatures, and --signatures turns the kernel off", async () => {
  await using db = await createDatabase();
  const log = async (...flags) => (await assay(["import", good, "--database-url", db.url, ...flags])).stderr;
  const { kernel, unavailable } = loadKernel();
  expect(await log()).toContain(kernel ? `by the vector kernel (${kernel.name})` : `not in use: ${unavailable}.`);
  expect(await log("--signatures", "libsecp256k1")).toContain("by libsecp256k1, as --signatures asks");
  expect(await log("--signatures", "fast")).toContain("auto, libsecp256k1");
});

test("a rejected block gives exit code 3, and another network changes nothing", async () => {
  await using db = await createDatabase();
  const bad = mineInvalid(sim, "overpaidCoinbase").block;
  const run = await assay(["import", fileOf("bad.dat", [...raws, bad.raw]), "--database-url", db.url, "--json"]);
  expect(run.code).toBe(3);
  expect(run.json).toEqual({
    height: 5,
    tip,
    rejected: [{ hash: bad.header.hash, reason: "bad-cb-amount" }],
    unconnected: 0,
  });

  const before = await tableDigests(db.pool);
  const other = await assay(["import", fileOf("other.dat", raws, NETWORKS.signet), "--database-url", db.url]);
  expectOneSentence(other, /other.dat holds signet blocks, but this database is regtest\. Use another/);
  expect(await tableDigests(db.pool)).toEqual(before);
});

test.each([
  ["a transaction", (raw) => raw.with(-1, raw.at(-1) ^ 1), "bad-txnmrklroot"],
  ["the count of transactions", (raw) => raw.with(80, 9), "undecodable"],
  ["the header", (raw) => raw.with(75, 3), "high-hash"],
])("damage to %s names the file and the place, and a sound copy goes on from there", async (_, damage, reason) => {
  await using db = await createDatabase();
  const path = fileOf("damaged.dat", raws.with(2, damage(raws[2])));
  const offset = blkFileBytes(raws.slice(0, 2)).length + 8;
  const run = (...args) => assay(["import", ...args, "--database-url", db.url]);
  const { code, json } = await run(path, "--json");
  expect([code, json]).toMatchObject([3, { height: 2, rejected: [{ reason }], unconnected: 2 }]);
  expect(json.damaged).toEqual([{ hash: json.rejected[0].hash, path, offset }]);
  const { stdout } = await run(path);
  expect(stdout).toContain(`${path} is damaged in the block at byte ${offset}.`);
  expect(stdout).toContain("Import them again with a sound copy of what is damaged.");
  expect((await run(good, "--json")).json).toEqual({ height: 5, tip, rejected: [], unconnected: 0 });
});

test("a pruned node's folder is called pruned, unless the database has the blocks before it", async () => {
  await using db = await createDatabase();
  mkdirSync(join(dir.path, "node/blocks"), { recursive: true });
  fileOf("node/blocks/blk00007.dat", raws.slice(3));
  const run = (path, ...flags) => assay(["import", path, "--database-url", db.url, "--json", ...flags]);
  const alone = await run(join(dir.path, "node"));
  expect(alone.json).toMatchObject({ height: 0, unconnected: 2 });
  expect(alone.stderr).toMatch(/node\/blocks is pruned.*--snapshot node/);

  const first = await run(fileOf("first.dat", raws.slice(0, 3)), "--assume-valid", "known");
  expect(first.stderr).toContain("in spite of --assume-valid: this network has no known block");
  const later = await run(join(dir.path, "node"));
  expect(later.json).toMatchObject({ height: 5, unconnected: 0 });
  expect(later.stderr).not.toContain("pruned");
});

test("with --snapshot, history begins after it, and the coins are those of a whole import", async () => {
  await using whole = await createDatabase();
  await using partial = await createDatabase();
  const { path, contentHash } = writeSnapshot(sim.chain().slice(0, 3), dir.path);
  async function audited({ url }, ...flags) {
    expect((await assay(["import", good, "--database-url", url, "--json", ...flags])).json).toMatchObject({ tip });
    return (await assay(["audit", "--database-url", url, "--json"])).json;
  }
  const { muhash } = await audited(whole);
  const result = await audited(partial, "--snapshot", path, "--snapshot-hash", contentHash);
  expect(result).toMatchObject({ muhash, historyFrom: 4, problems: [] });
});

test("a second writer is refused", async () => {
  await using db = await createChain();
  expectOneSentence(await assay(["import", good, "--database-url", db.url]), /Another Assay is already writing/);
});

test("a missing path, a wrong --network and an empty data folder are each one sentence, and create nothing", async () => {
  const dataDir = join(dir.path, "unused");
  expectOneSentence(await assay(["import", join(dir.path, "nothing"), "--data-dir", dataDir]), /does not exist/);
  expectOneSentence(
    await assay(["import", good, "--network", "mainnet", "--data-dir", dataDir]),
    /holds regtest blocks, but the flags ask for mainnet/,
  );
  expectOneSentence(await assay(["status", "--data-dir", dataDir]), /holds no chain yet/);
  expect(existsSync(dataDir)).toBe(false);
});

test("an unreachable database is named without its password", async () => {
  const run = await assay([
    "import",
    good,
    "--database-url",
    `postgres://me:hunter2@127.0.0.1:${await freePort()}/chain`,
  ]);
  expectOneSentence(run, /Cannot reach Postgres at 127\.0\.0\.1:\d+\/chain/);
  expect(run.stderr).not.toContain("hunter2");
});

test("a port in use is named", async () => {
  const port = await freePort();
  const squatter = createServer().listen(port, "127.0.0.1");
  const run = await assay(["start", "--port", String(port), "--data-dir", join(dir.path, "unused")]).finally(() =>
    squatter.close(),
  );
  expectOneSentence(run, new RegExp(`Port ${port} is in use`));
});
