import { readStatus } from "@assay/db";
import { BYTES_PER_COIN } from "@assay/indexer/coins/coin-cache";
import type { BenchChain } from "./chain.ts";
import { type Imported, imported } from "./database.ts";
import { signatureFloor } from "./floor.ts";
import { median, note, ratio, seconds } from "./measure.ts";
import { loadCore } from "./nodes.ts";

/** A shared machine's speed drifts by a fifth from minute to minute, so the main figures are medians of rounds. */
const ROUNDS = 3;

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

/** One round's seconds. Core's are NaN if there is none. */
async function round(chain: BenchChain, full: number): Promise<number[]> {
  const [floor] = await signatureFloor([chain.checks]);
  const core = (await coreTime(chain)) ?? Number.NaN;
  const assumed = await importTime(chain, ["--assume-valid", chain.tip]);
  const [a, b, c, d] = [full, floor, core, assumed].map((time) => (time ? time.toFixed(1) : "not run"));
  note(`seconds: import ${a}, floor ${b}, Core ${c}, assumed valid ${d}`);
  return [full, floor, core, assumed];
}

/** `first` counts as the first round's import. Returns the median import's seconds. */
export async function compareImports(chain: BenchChain, first: Imported): Promise<number> {
  const { pool } = first.database;
  const rounds = [await round(chain, first.time)];
  while (rounds.length < ROUNDS) rounds.push(await round(chain, await importTime(chain, [])));
  const [full, floor, core, assumed] = rounds[0].map((_, leg) => median(rounds.map((times) => times[leg])));
  const tenth = (((await readStatus(pool)).utxoCount * BYTES_PER_COIN) / 10 / 2 ** 20).toFixed(3);
  const cramped = await importTime(chain, ["--coin-cache", tenth]);
  const [{ size }] = await pool<{ size: number }[]>`select pg_database_size(current_database()) as size`;

  note(`with a ${tenth} MB cache: ${cramped.toFixed(1)} s; the database: ${Math.round(size / 1e6)} MB`);
  ratio("Import, every script checked, to the signature floor", full / floor, { most: 1.5 });
  if (core) ratio("Import, every script checked, to Core", full / core, { most: 2 });
  if (core) ratio("Import with --assume-valid, to Core checking every script", assumed / core, { most: 0.8 });
  ratio("Import with a tenth of the UTXO set cached, to a full cache", cramped / full, { most: 1.3 });
  ratio("Database size, to the raw blocks", size / chain.bytes, { most: 4 });
  return full;
}
