/** What wallets do on connecting, against the first release. It goes by CPU time, the server's and Postgres's, so Linux only. */
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { displayHash, sha256 } from "@assay/core";
import { blkFileBytes, Simulator } from "@assay/simnet";
import { build } from "esbuild";
import { type BenchDatabase, emptyDatabase } from "./database.ts";
import { median, note, ratio } from "./measure.ts";
import { launch, type Running } from "./processes.ts";

const RELEASE = "69dba26";
const FOLDER = ".cache/electrum";
const [BUSY_TRANSACTIONS, USED_SCRIPTS] = [30_000, 5000];
const [WARM_ROUNDS, ROUNDS] = [2, 19];

/** Electrum's script hashes, by what they stand for. */
type Wallets = Record<string, string[]>;

/** A chain in which every payment also pays one script. */
function walletChain(): { file: string; wallets: Wallets } {
  const [file, manifest] = ["blk00000.dat", "wallets.json"].map((name) => join(FOLDER, name));
  if (!existsSync(manifest)) {
    const sim = new Simulator({ seed: 2011, coinFloor: 2000, history: false });
    const busy = { script: sim.newWallet().script, value: 1000 };
    const hashOf = ({ script }: { script: Uint8Array }): string => displayHash(sha256(script));
    const [blocks, used] = [sim.mineMany(200).map(({ block }) => block.raw), new Set<string>()];
    for (let paid = 1; paid <= BUSY_TRANSACTIONS; paid++) {
      const [{ wallet }] = sim.pay({ to: [busy] }).created;
      if (used.size < USED_SCRIPTS && paid % 3 === 0) used.add(hashOf(wallet));
      if (paid % 1000 === 0) blocks.push(sim.mine().block.raw);
    }
    mkdirSync(FOLDER, { recursive: true });
    writeFileSync(file, blkFileBytes(blocks));
    const wallets = { "5,000 used scripts": [...used], "one script with 30,000 transactions": [hashOf(busy)] };
    writeFileSync(manifest, JSON.stringify(wallets));
  }
  return { file, wallets: JSON.parse(readFileSync(manifest, "utf8")) };
}

/** Bundles the release from git, against this checkout's dependencies. Returns its program. */
async function buildRelease(): Promise<string> {
  const root = join(process.cwd(), FOLDER, RELEASE);
  mkdirSync(root, { recursive: true });
  const input = execFileSync("git", ["archive", RELEASE, "apps", "packages", "package.json", "tsconfig.json"], {
    maxBuffer: 2 ** 28,
  });
  execFileSync("tar", ["-x", "-C", root], { input });
  await build({
    absWorkingDir: root,
    entryPoints: { assay: "apps/cli/src/main.ts", "script-worker": "apps/indexer/src/scripts/script-worker.ts" },
    outdir: "dist",
    bundle: true,
    splitting: true,
    packages: "external",
    platform: "node",
    format: "esm",
  });
  return join(root, "dist/assay.js");
}

interface Contender {
  readonly database: BenchDatabase;
  readonly server: Running;
  readonly port: number;
}

async function serve(program: string, file: string): Promise<Contender> {
  const database = await emptyDatabase();
  const run = (...args: string[]): Running =>
    launch(process.execPath, [program, ...args, "--database-url", database.url]);
  await run("import", file).finished;
  await database.pool`vacuum analyze`;
  const server = run("serve", "--api-only", "--port", "0", "--electrum-port", "0", "--json");
  return { database, server, port: Number((await server.announced).electrumPort) };
}

async function cpuSeconds({ database, server }: Contender): Promise<number> {
  const backends = await database.pool<{ pid: number }[]>`
    select pid from pg_stat_activity where backend_type = 'client backend' and pid <> pg_backend_pid()`;
  const threads = [server.pid, ...backends.map(({ pid }) => pid)].flatMap((pid) =>
    readdirSync(`/proc/${pid}/task`).map((thread) => `/proc/${pid}/task/${thread}/schedstat`),
  );
  return threads.reduce((sum, path) => sum + Number.parseInt(readFileSync(path, "utf8"), 10), 0) / 1e9;
}

/** Subscribes in one batch, and reads the histories in another. */
async function loadWallet(contender: Contender, hashes: readonly string[]): Promise<{ cpu: number; replies: string }> {
  const socket = connect(contender.port, "127.0.0.1");
  const lines = createInterface(socket)[Symbol.asyncIterator]();
  const call = async (name: string): Promise<string> => {
    const method = `blockchain.scripthash.${name}`;
    socket.write(`${JSON.stringify(hashes.map((hash, id) => ({ jsonrpc: "2.0", id, method, params: [hash] })))}\n`);
    return (await lines.next()).value;
  };
  const before = await cpuSeconds(contender);
  const replies = (await call("subscribe")) + (await call("get_history"));
  const cpu = (await cpuSeconds(contender)) - before;
  socket.destroy();
  // For the server to drop the subscriptions, so that the next round finds nothing in its memory.
  await sleep(100);
  return { cpu, replies };
}

export async function compareElectrum(): Promise<void> {
  const { file, wallets } = walletChain();
  const contenders = [await serve(await buildRelease(), file), await serve("dist/assay.js", file)];
  try {
    for (const [name, hashes] of Object.entries(wallets)) {
      const times: [number[], number[]] = [[], []];
      for (let round = 0; round < WARM_ROUNDS + ROUNDS; round++) {
        const loads = [await loadWallet(contenders[0], hashes), await loadWallet(contenders[1], hashes)];
        if (loads[0].replies !== loads[1].replies || loads[0].replies.includes('"error"')) {
          throw new Error(`The two servers do not give the same histories for ${name}.`);
        }
        if (round >= WARM_ROUNDS) for (const [index, { cpu }] of loads.entries()) times[index].push(cpu);
      }
      const [then, now] = times.map(median);
      note(`${Math.round(now * 1000)} ms of CPU against ${Math.round(then * 1000)} ms`);
      ratio(`Electrum, ${name}, to the first release`, now / then, { most: 0.6 });
    }
  } finally {
    for (const { server, database } of contenders) await server.stop().finally(() => database.close());
  }
}
