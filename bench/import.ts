import { readStatus } from "@assay/db";
import { BYTES_PER_COIN } from "@assay/indexer/coins/coin-cache";
import { threadKernel } from "@assay/indexer/scripts/script-rules";
import type { BenchChain } from "./chain.ts";
import { type Imported, imported } from "./database.ts";
import { signatureFloor } from "./floor.ts";
import { mediansOfRounds, note, ratio, seconds } from "./measure.ts";
import { loadCore } from "./nodes.ts";

/** Undefined unless BITCOIND names a Bitcoin Core. */
async function coreTime(chain: BenchChain): Promise<number | undefined> {
  const program = process.env.BITCOIND;
  if (!program) return undefined;
  const flags = ["-listen=0", "-server=0", "-txindex", "-stopafterblockimport"];
  return seconds(() => loadCore(program, chain, flags).finished);
}

export async function importTime(chain: BenchChain, flags: readonly string[]): Promise<number> {
  const { database, time } = await imported(chain, flags);
  await database.close();
  return time;
}

/** One round's seconds, then the busiest share of the CPU time. Core's seconds are NaN if there is none. */
async function round(chain: BenchChain, full: number, smallCache: string): Promise<number[]> {
  const cramped = await importTime(chain, ["--coin-cache", smallCache]);
  const [floor] = await signatureFloor([chain.checks]);
  const core = (await coreTime(chain)) ?? Number.NaN;
  const plain = threadKernel() ? await importTime(chain, ["--signatures", "libsecp256k1"]) : full;
  const { database, time: assumed, cpu } = await imported(chain, ["--test-skip-scripts", chain.tip]);
  await database.close();
  const times = [full, cramped, plain, floor, core, assumed];
  const [a, b, c, d, e, f] = times.map((time) => (time ? time.toFixed(1) : "not run"));
  note(`seconds: import ${a}, small cache ${b}, without the kernel ${c}, floor ${d}, Core ${e}, assumed valid ${f}`);
  const busiest = cpu.each.slice(0, 5).map(([name, time]) => `${name} ${time.toFixed(1)}`);
  note(`CPU seconds when assumed valid: ${cpu.total.toFixed(1)}, of which ${busiest.join(", ")}`);
  return [...times, (cpu.each[0]?.[1] ?? Number.NaN) / cpu.total];
}

/** `first` counts as the first round's import. */
export async function compareImports(chain: BenchChain, first: Imported): Promise<void> {
  const { pool } = first.database;
  const tenth = (((await readStatus(pool)).utxoCount * BYTES_PER_COIN) / 10 / 2 ** 20).toFixed(3);
  const [full, cramped, plain, floor, core, assumed, share] = await mediansOfRounds(async (index) =>
    round(chain, index === 0 ? first.time : await importTime(chain, []), tenth),
  );
  const [{ size }] = await pool<{ size: number }[]>`select pg_database_size(current_database()) as size`;

  note(`the small cache: ${tenth} MB; the database: ${Math.round(size / 1e6)} MB`);
  if (core && threadKernel()) ratio("Import, every script checked, to Core", full / core, { most: 1 });
  if (core) ratio("Import without the kernel, to Core", plain / core, { most: 1.7 });
  ratio("Import without the kernel, to the signature floor", plain / floor, { most: 1.5 });
  if (core) ratio("Import with --assume-valid, to Core checking every script", assumed / core, { most: 0.6 });
  if (share) ratio("Its busiest thread or backend, to all its CPU time", share, { most: 0.2 });
  ratio("Import with a tenth of the UTXO set cached, to a full cache", cramped / full, { most: 1.3 });
  ratio("Database size, to the raw blocks", size / chain.bytes, { most: 4 });
}
