/** The network behind `assay start`: two days of history, and then life at a pace that can be watched. */
import { Simulator } from "../simulator.ts";
import { playStories } from "../stories.ts";
import { Economy } from "./economy.ts";
import { NodeError } from "./mempool.ts";

const HISTORY_SECONDS = 2 * 24 * 3600;
/** The simulator's longest gap between blocks. */
const LONGEST_GAP = 900;
const PAYMENTS_PER_BLOCK = 24;
const BLOCKS_PER_REORG = 12;

const unixNow = (): number => Math.floor(Date.now() / 1000);

/** The same transactions every time, in blocks that end at the present. */
export function createDemo(): Economy {
  const sim = new Simulator({ startTime: unixNow() - HISTORY_SECONDS });
  sim.mineMany(110, 20);
  playStories(sim);
  while (sim.tip.block.header.time < unixNow() - LONGEST_GAP) {
    const recent = sim.tip.block.header.time > unixNow() - 3 * 3600;
    sim.mine(recent ? 15 + sim.random.below(45) : 1 + sim.random.below(6));
  }
  const economy = new Economy(sim, unixNow);
  for (let i = 0; i < PAYMENTS_PER_BLOCK / 2; i++) economy.pay();
  return economy;
}

function bumpSomeFee(economy: Economy): void {
  const { pending, random } = economy.sim;
  // The last has no children to outbid, and one with an outsider's output is left for that outsider to see confirmed.
  const payment = pending.at(-1);
  const extraFee = 500 + random.below(2000);
  const fit = payment?.payouts.every((payout) => "wallet" in payout && payout.value > 10 * extraFee);
  if (payment?.payouts.length && fit) economy.bumpFee(payment, extraFee);
}

/** Makes payments, fee bumps, blocks and now and then a reorg. Returns the function that stops it. */
export function animateDemo(economy: Economy, blockSeconds: number): () => void {
  let ticks = 0;
  const tick = (): void => {
    ticks++;
    try {
      if (ticks % (PAYMENTS_PER_BLOCK * BLOCKS_PER_REORG) === 0) economy.reorg(1);
      else if (ticks % PAYMENTS_PER_BLOCK === 0) economy.mine();
      else if (economy.sim.random.chance(0.1)) bumpSomeFee(economy);
      else economy.pay();
    } catch (error) {
      // Simulated keys are public, so an outsider may have spent the coins first.
      if (!(error instanceof NodeError)) throw error;
    }
  };
  const timer = setInterval(tick, (blockSeconds * 1000) / PAYMENTS_PER_BLOCK);
  return () => clearInterval(timer);
}
