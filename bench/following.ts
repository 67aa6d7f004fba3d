/** Catching up from a node: Bitcoin Core if BITCOIND names one, or else the stand-in. */
import { type Pool, readStatus } from "@assay/db";
import type { BenchChain } from "./chain.ts";
import { type BenchDatabase, emptyDatabase } from "./database.ts";
import { importTime } from "./import.ts";
import { mediansOfRounds, note, ratio, seconds } from "./measure.ts";
import { coreWith, standInWith } from "./nodes.ts";
import { assay, type Running, until } from "./processes.ts";

function caughtUp(pool: Pool, height: number): Promise<void> {
  return until(
    () =>
      readStatus(pool).then(
        (status) => status.height === height && status.indexed,
        () => false,
      ),
    100,
  );
}

export async function syncing(
  flags: readonly string[],
  height: number,
): Promise<{ database: BenchDatabase; sync: Running; time: number }> {
  const database = await emptyDatabase();
  const sync = assay(["sync", "--network", "regtest", ...flags], database.env);
  return { database, sync, time: await seconds(() => Promise.race([caughtUp(database.pool, height), sync.finished])) };
}

async function syncTime(flags: readonly string[], { height }: BenchChain): Promise<number> {
  const { database, sync, time } = await syncing(flags, height);
  await sync.stop();
  await database.close();
  return time;
}

export async function compareSources(chain: BenchChain): Promise<void> {
  const program = process.env.BITCOIND;
  const node = await (program ? coreWith(program, chain) : standInWith(chain));
  try {
    const [rpc, files, p2p] = await mediansOfRounds(async () => [
      await syncTime(node.overRpc, chain),
      await importTime(chain, []),
      await syncTime(node.overP2p, chain),
    ]);
    for (const [name, time] of Object.entries({ RPC: rpc, P2P: p2p })) {
      note(`over ${name} from ${node.name}: ${time.toFixed(1)} s against ${files.toFixed(1)} s`);
      ratio(`The same chain over ${name}, to the import`, time / files, { most: 1.2 });
    }
  } finally {
    await node.close();
  }
}
