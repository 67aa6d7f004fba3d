/** Catching up from a node: Bitcoin Core if BITCOIND names one, or else the stand-in. */
import { type Pool, readStatus } from "@assay/db";
import type { BenchChain } from "./chain.ts";
import { type BenchDatabase, emptyDatabase } from "./database.ts";
import { note, ratio, seconds } from "./measure.ts";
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

export async function compareSources(chain: BenchChain, importSeconds: number): Promise<void> {
  const program = process.env.BITCOIND;
  const node = await (program ? coreWith(program, chain) : standInWith(chain));
  try {
    for (const [name, flags] of Object.entries({ RPC: node.overRpc, P2P: node.overP2p })) {
      const { database, sync, time } = await syncing(flags, chain.height);
      await sync.stop();
      await database.close();
      note(`over ${name} from ${node.name}: ${time.toFixed(1)} s`);
      ratio(`The same chain over ${name}, to the import`, time / importSeconds, { most: 1.2 });
    }
  } finally {
    await node.close();
  }
}
