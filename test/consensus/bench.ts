import { toHex } from "@assay/core";
import { expect } from "vitest";
import { feed } from "../support/database.ts";
import { blockOn, blocksOn, coinOf, genesisOf, spend } from "../support/forge.ts";
import { createJudges, submitToCore } from "../support/judges.ts";

export const scriptFailure = (text) => `block-script-verify-flag-failed (${text})`;

/** A regtest chain to try blocks on. With BITCOIND set, every verdict that a test expects is asked of Core too. */
export async function createBench({ activation, height = 140 } = {}) {
  const judges = await createJudges(activation);
  const { chain, core, network } = judges;
  const blocks = [genesisOf(network)];
  let rewardsTaken = 0;

  const bench = {
    ...judges,
    blocks,
    get tip() {
      return blocks.at(-1);
    },
    get next() {
      return blocks.length;
    },
    block: (plan) => blockOn(bench.tip, plan),
    holding: (...transactions) => bench.block({ transactions }),
    /** The oldest coinbase output that no test has taken. */
    coin: () => coinOf(blocks[++rewardsTaken].transactions[0]),

    async offer({ raw }, verdict) {
      if (core) expect(await submitToCore(core, raw), `Core on ${toHex(raw.subarray(0, 80))}`).toBe(verdict);
      expect(await chain.submit(raw)).toBe(verdict);
      if (core) expect(chain.tip.hash).toBe(await core.rpc("getbestblockhash"));
    },
    async accept(block) {
      await bench.offer(block, "accepted");
      blocks.push({ height: bench.next, network, ...block });
    },
    /** Two blocks on either side of a rule. */
    async boundary(rejected, verdict, accepted) {
      await bench.offer(rejected, verdict);
      await bench.accept(accepted);
    },
    async mineTo(target) {
      const more = blocksOn(bench.tip, target - bench.tip.height);
      await feed(chain, more);
      if (core) for (const { raw } of more) await submitToCore(core, raw);
      blocks.push(...more);
    },
    /** Mines an output to each script or lock, and returns their coins. */
    async fund(...locks) {
      const outputs = locks.map((lock) => ({ value: 100_000, script: lock.script ?? lock }));
      const tx = spend([bench.coin()], outputs);
      await bench.accept(bench.holding(tx));
      return locks.map((lock, i) => ({ ...coinOf(tx, i), unlock: lock.unlock?.() }));
    },
  };
  await bench.mineTo(height);
  return bench;
}
