import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { NETWORKS } from "@assay/core";
import { FORMAT_VERSION } from "@assay/db";
import { afterAll, beforeAll, expect, test } from "vitest";
import { assay, scratchDir } from "../support/cli.ts";
import { createDatabase, openChain, tableDigests } from "../support/database.ts";
import { startStandIn } from "../support/network.ts";

const dir = scratchDir();
const blocks = join(dir.path, "blk00000.dat");
let [db, standIn] = [];

beforeAll(async () => {
  [db, standIn] = await Promise.all([createDatabase(), startStandIn({ blocks: 1 })]);
  await (await openChain(db.url, { network: NETWORKS.testnet4 })).close();
  const { raw } = standIn.sim.tip.block;
  writeFileSync(blocks, Buffer.concat([Buffer.from(Uint32Array.of(NETWORKS.regtest.magic, raw.length).buffer), raw]));
  // With a migration due and a fee estimate left over, a writer that got past the check would leave a trace.
  await db.pool`delete from drizzle.__drizzle_migrations where id = (select max(id) from drizzle.__drizzle_migrations)`;
  await db.pool`insert into fee_estimates values (1, 1)`;
});

afterAll(async () => {
  await Promise.all([db.drop(), standIn.close()]);
  dir.remove();
});

async function everything() {
  const relations = await db.pool`
    select oid::regclass::text as name, relkind from pg_class
    where relnamespace::regnamespace::text !~ '^(pg_|information_schema)' order by 1`;
  const tables = relations.filter(({ relkind }) => relkind === "r").map(({ name }) => name);
  return { relations: [...relations], rows: await tableDigests(db.pool, tables) };
}

async function expectRefusals(commands, cause) {
  const before = await everything();
  for (const args of commands) {
    const { code, stderr } = await assay([...args, "--database-url", db.url], { env: { ASSAY_PORT: "0" } });
    expect([args[0], code, stderr]).toEqual([args[0], 1, expect.stringMatching(cause)]);
  }
  expect(await everything()).toEqual(before);
}

test("a database of another network is refused, with nothing changed", async () => {
  const regtest = ["--network", "regtest"];
  const commands = [["import", blocks], ["sync", ...regtest, ...standIn.flags], ["serve", ...regtest], ["start"]];
  await expectRefusals(commands, /(is|holds a) testnet4/);
});

test("a database of a newer format is refused, with nothing changed", async () => {
  await db.pool`update chain_state set network = 'regtest', format = ${FORMAT_VERSION + 1}`;
  const commands = [["import", blocks], ["sync", ...standIn.flags], ["serve"], ["status"], ["sql", "select 1"]];
  await expectRefusals(commands, new RegExp(`has format ${FORMAT_VERSION + 1}.*Upgrade Assay`));
});
