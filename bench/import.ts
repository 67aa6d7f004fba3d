import { readStatus } from "@assay/db";
import { BYTES_PER_COIN } from "@assay/indexer/coins/coin-cache";
import type { BenchChain } from "./chain.ts";
import { type Imported, imported } from "./database.ts";
import { signatureFloor } from "./floor.ts";
import { note, ratio, seconds } from "./measure.ts";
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

export async function compareImports(chain: BenchChain, full: Imported): Promise<void> {
  const { pool } = full.database;
  const [floor] = await signatureFloor([chain.checks]);
  const core = await coreTime(chain);
  const assumed = await importTime(chain, ["--assume-valid", chain.tip]);
  const tenth = (((await readStatus(pool)).utxoCount * BYTES_PER_COIN) / 10 / 2 ** 20).toFixed(3);
  const cramped = await importTime(chain, ["--coin-cache", tenth]);
  const [{ size }] = await pool<{ size: number }[]>`select pg_database_size(current_database()) as size`;

  note(
    `seconds: floor ${floor.toFixed(1)}, Core ${core?.toFixed(1) ?? "not run"}, assumed valid ${assumed.toFixed(1)}, ${tenth} MB cache ${cramped.toFixed(1)}`,
  );
  ratio("Import, every script checked, to the signature floor", full.time / floor, { most: 1.5 });
  if (core) ratio("Import, every script checked, to Core", full.time / core, { most: 2 });
  if (core) ratio("Import with --assume-valid, to Core checking every script", assumed / core, { most: 0.8 });
  ratio("Import with a tenth of the UTXO set cached, to a full cache", cramped / full.time, { most: 1.3 });
  ratio("Database size, to the raw blocks", size / chain.bytes, { most: 4 });
}
