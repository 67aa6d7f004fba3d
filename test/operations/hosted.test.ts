/** Postgres as a provider runs it: behind a pooler, over TLS, with time limits on the role. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, chownSync, existsSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { createPool, openPool, readStatus } from "@assay/db";
import { blkFileBytes, Simulator } from "@assay/simnet";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { freePort } from "../support/bitcoind.ts";
import { makeCertificate } from "../support/certificate.ts";
import { assay, eventually, scratchDir, serveAssay, startAssay } from "../support/cli.ts";
import { createDatabase, openChain } from "../support/database.ts";
import { connectElectrum } from "../support/electrum.ts";
import { startStandIn } from "../support/network.ts";
import { hasSystemPostgres, startSystemPostgres } from "../support/system-postgres.ts";

const PGBOUNCER = "/usr/sbin/pgbouncer";
const hasPgBouncer = existsSync(PGBOUNCER) || Boolean(process.env.ASSAY_REQUIRE_POSTGRES);
const dir = scratchDir();
afterAll(dir.remove);

/** In session mode, and otherwise as it comes. */
async function startPgBouncer(serverUrl) {
  const url = new URL(serverUrl);
  const port = await freePort();
  chmodSync(dir.path, 0o755);
  writeFileSync(join(dir.path, "users"), `"${url.username}" "${url.password}"\n`);
  const settings = [
    ...["[databases]", `* = host=127.0.0.1 port=${url.port}`, "[pgbouncer]", "pool_mode = session"],
    ...["listen_addr = 127.0.0.1", `listen_port = ${port}`, "unix_socket_dir =", "default_pool_size = 60"],
    ...["auth_type = scram-sha-256", `auth_file = ${join(dir.path, "users")}`],
  ];
  writeFileSync(join(dir.path, "pgbouncer.ini"), settings.join("\n"));
  const account = process.getuid() === 0 ? { uid: 65_534, gid: 65_534 } : {};
  const child = spawn(PGBOUNCER, [join(dir.path, "pgbouncer.ini")], { ...account, stdio: "ignore" });
  url.port = String(port);
  await eventually(
    () =>
      openPool(url.href).then(
        (pool) => pool.end().then(() => true),
        () => false,
      ),
    "PgBouncer",
  );
  return { url: url.href, [Symbol.asyncDispose]: () => child.kill("SIGKILL") && once(child, "exit") };
}

describe.skipIf(!hasSystemPostgres)("a server of the system's", () => {
  let postgres = null;
  beforeAll(async () => {
    postgres = await startSystemPostgres();
  });
  afterAll(() => postgres?.close());

  test.skipIf(!hasPgBouncer)("works through PgBouncer: sync, broadcasts, the API, Electrum and the audit", async () => {
    await using bouncer = await startPgBouncer(postgres.url);
    await using node = await startStandIn({ blocks: 103, payments: 2 });
    const flags = ["--database-url", bouncer.url];
    await using site = await serveAssay(["start", "--api-only", ...node.flags, ...flags]);
    const get = async (path) => (await fetch(`${site.url}/api${path}`)).text();
    await eventually(async () => (await get("/blocks/tip/height")) === "103");
    const { tx } = node.sim.pay();
    const body = Buffer.from(tx.raw).toString("hex");
    await eventually(
      async () => (await (await fetch(`${site.url}/api/tx`, { method: "POST", body })).text()) === tx.txid,
    );
    node.economy.mine();
    await eventually(async () => (await get("/blocks/tip/height")) === "104");
    using wallet = await connectElectrum(site.electrumPort);
    expect(await wallet.call("blockchain.transaction.get", tx.txid)).toBe(body);
    expect((await assay(["audit", "--json", ...flags])).json).toMatchObject({ ok: true, height: 104 });
    const pool = createPool(bouncer.url, { settings: { work_mem: "7MB", application_name: "it's \\ quoted" } });
    const shown = await pool`select current_setting('work_mem') as memory, current_setting('application_name') as name`;
    await pool.end();
    expect(shown).toEqual([{ memory: "7MB", name: "it's \\ quoted" }]);
  });

  test("is reached over TLS as sslmode asks", async () => {
    const encrypted = async (query) => {
      const pool = await openPool(`${postgres.url.replace("127.0.0.1", "localhost")}?${query}`);
      const [{ ssl }] = await pool`select ssl from pg_stat_ssl where pid = pg_backend_pid()`.finally(() => pool.end());
      return ssl;
    };
    expect(await encrypted("sslmode=prefer")).toBe(false);
    await expect(encrypted("sslmode=require")).rejects.toThrow("does not offer TLS");

    const admin = createPool(postgres.superuserUrl, { connections: 1 });
    const [{ data_directory: data }] = await admin`show data_directory`;
    const { cert, key } = makeCertificate(dirname(data));
    chownSync(key, statSync(data).uid, statSync(data).gid);
    for (const [name, value] of Object.entries({ ssl_cert_file: cert, ssl_key_file: key, ssl: "on" })) {
      await admin.unsafe(`alter system set ${name} = '${value}'`);
    }
    await admin`select pg_reload_conf()`.finally(() => admin.end());
    await eventually(() => encrypted("sslmode=prefer"));
    expect(await encrypted("sslmode=require&channel_binding=require")).toBe(true);
    expect(await encrypted(`sslmode=verify-full&sslrootcert=${cert}`)).toBe(true);
    await expect(encrypted("sslmode=verify-full")).rejects.toThrow("SELF_SIGNED");
    expect(await encrypted("sslmode=disable")).toBe(false);
  });
});

test("a database's time limits end no import, audit or export", async () => {
  await using db = await createDatabase();
  const blocks = join(dir.path, "blk00000.dat");
  writeFileSync(blocks, blkFileBytes(new Simulator().mineMany(110, 10).map(({ block }) => block.raw)));
  const limits = ["statement_timeout", "lock_timeout", "idle_in_transaction_session_timeout", "transaction_timeout"];
  const known = (await db.pool`select name from pg_settings where name = any(${limits}::text[])`).map(
    ({ name }) => name,
  );
  // Long enough for a connection's first query on a busy machine. The queries below outlast them.
  for (const name of known)
    await db.pool.unsafe(`alter database ${new URL(db.url).pathname.slice(1)} set ${name} = 1500`);
  const run = (...args) => assay([...args, "--database-url", db.url]);
  expect(await run("import", blocks)).toMatchObject({ code: 0 });

  const blocker = await db.pool.reserve();
  await blocker`begin`;
  await blocker`lock table outputs`;
  writeFileSync(blocks, blkFileBytes(new Simulator().mineMany(111, 10).map(({ block }) => block.raw)));
  const runs = [run("import", blocks), run("audit"), run("export", "outputs", "--out", join(dir.path, "outputs.csv"))];
  const outlasted = () => db.pool`
    select from pg_stat_activity
    where datname = current_database() and wait_event_type = 'Lock' and query_start < now() - interval '2 s'`;
  await eventually(async () => (await outlasted()).count >= runs.length);
  await blocker`commit`;
  for (const ended of await Promise.all(runs)) expect(ended).toMatchObject({ code: 0 });
});

test("a role with too few connections for a bulk load is told so, and the load goes on once it has more", async () => {
  await using db = await createDatabase();
  const url = new URL(db.url);
  const name = url.pathname.slice(1);
  Object.assign(url, { username: name, password: name });
  await db.pool.unsafe(`create role ${name} login password '${name}' connection limit 3`);
  try {
    await db.pool.unsafe(`alter database ${name} owner to ${name}`);
    await using node = await startStandIn({ blocks: 103, payments: 2 });
    const blocks = join(dir.path, "few-connections.dat");
    writeFileSync(blocks, blkFileBytes(node.sim.chain().map(({ block }) => block.raw)));
    const chain = await openChain(url.href, { bulkBytes: 1 });
    await chain.expect(1e9).finally(() => chain.close());

    const cause = `Postgres allows no more connections (too many connections for role "${name}").`;
    const { code, stderr } = await assay(["import", blocks, "--database-url", url.href]);
    expect([code, stderr]).toEqual([1, expect.stringContaining(cause)]);
    await using sync = startAssay(["sync", ...node.flags, "--database-url", url.href]);
    const warning = await eventually(() => sync.stderr.match(/^.*Waiting for it.*\n/m)?.[0]);
    expect(JSON.parse(warning).msg).toContain(cause);
    await db.pool.unsafe(`alter role ${name} connection limit 20`);
    await eventually(async () => (await readStatus(db.pool)).indexed);
    expect((await readStatus(db.pool)).height).toBe(103);
  } finally {
    await db.pool.unsafe(`reassign owned by ${name} to current_user; drop owned by ${name}; drop role ${name}`);
  }
});
