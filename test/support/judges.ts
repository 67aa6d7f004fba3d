import { getNetwork } from "@assay/core";
import { hasBitcoind, startBitcoind } from "./bitcoind.ts";
import { createChain } from "./database.ts";
import { START_TIME } from "./forge.ts";

export const NOW = START_TIME + 10_000_000;
const UNDECODABLE = -22;

/** Core's answer to a block, in the words of `Chain.submit`. */
export async function submitToCore(core, raw) {
  try {
    return (await core.rpc("submitblock", Buffer.from(raw).toString("hex"))) ?? "accepted";
  } catch (error) {
    if (error.code === UNDECODABLE) return "undecodable";
    throw error;
  }
}

/** The real indexer on regtest and, if BITCOIND is set, a Core with the same rules and clock. */
export async function createJudges(activation = {}, coreArgs = []) {
  const network = getNetwork("regtest", { activation });
  const heights = Object.entries(activation).map(([name, height]) => `-testactivationheight=${name}@${height}`);
  // With one thread, Core reports a script's failure ahead of a later transaction's; by default it does not.
  const args = [...heights, `-mocktime=${NOW}`, "-par=2", "-checkblockindex=0", "-disablewallet", ...coreArgs];
  const clock = { now: NOW };
  const db = await createChain({ network, now: () => clock.now });
  const core = hasBitcoind ? await startBitcoind(args) : undefined;
  const close = () => Promise.all([db.close(), core?.close()]);
  return {
    ...db,
    network,
    core,
    async setTime(now) {
      clock.now = now;
      await core?.rpc("setmocktime", now);
    },
    close,
    [Symbol.asyncDispose]: close,
  };
}
