/** The demo's chain up to its last hour: the tour's stories, and then weeks of light use. */
import { blockSubsidy } from "@assay/core";
import { type OwnedCoin, signPayment, totalOf } from "../payments.ts";
import { MINER_TAGS } from "../pools.ts";
import type { Random } from "../random.ts";
import { Simulator } from "../simulator.ts";
import { type PendingStories, playStories, preparePendingStories } from "../stories.ts";
import { someRate } from "./backlog.ts";
import { Crowd } from "./crowd.ts";
import { sampleWallet } from "./sample-wallet.ts";

const DAY = 86_400;
/** Each miner's share of the blocks, in the order of `MINER_TAGS`. */
const HASH_POWER = [41, 31, 21, 7];

export function minerTag(random: Random): string {
  const tag = random.weighted(Object.fromEntries(MINER_TAGS.map((each, i) => [each, HASH_POWER[i]])));
  return `${tag}${random.below(1e6)}`;
}

/** About 1, and more by day, on weekdays and towards `end`. */
function activityAt(time: number, end: number): number {
  const wave = (period: number): number => Math.sin((2 * Math.PI * time) / period);
  return (1 + 0.45 * wave(DAY)) * (1 + 0.25 * wave(7 * DAY)) * (0.7 + 2.5 * Math.exp((time - end) / (1.5 * DAY)));
}

/** Parts twenty rewards among a thousand wallets. The crowd spends only confirmed coins, so too few cut a rush short. */
function endowCrowd(sim: Simulator, coinsEach: number): Crowd {
  const coins: OwnedCoin[] = [];
  for (let i = 0; i < 20; i++) {
    const spent = [sim.takeCoin()];
    while (totalOf(spent) < 30e8) spent.push(sim.takeCoin());
    const value = Math.floor((totalOf(spent) - 5000 - 600 * spent.length) / (50 * coinsEach));
    const shares = Array.from({ length: 50 }, () => ({ value, wallet: sim.newWallet() }));
    const payment = signPayment(spent, Array.from({ length: coinsEach }, () => shares).flat());
    sim.pending.push({ ...payment, created: [] });
    coins.push(...payment.created);
  }
  sim.mine();
  return new Crowd(sim, coins);
}

export interface Past {
  readonly sim: Simulator;
  readonly crowd: Crowd;
  readonly stories: PendingStories;
}

/** Its last block is at `end`, in Unix seconds. */
export function minePast(days: number, end: number, coinsEach = 1): Past {
  const sim = new Simulator({ startTime: end - days * DAY });
  const { random } = sim;
  sim.mineMany(110, 10);
  playStories(sim);
  const stories = preparePendingStories(sim);
  const payWithSampleWallet = sampleWallet(sim);
  sim.mineMany(40);
  const crowd = endowCrowd(sim, coinsEach);
  const payouts = new Map(MINER_TAGS.map((tag) => [tag, sim.newWallet("p2wpkh").script]));

  for (let time = sim.tip.block.header.time; ; ) {
    if (time >= end) return { sim, crowd, stories };
    const gap = Math.min(20 + Math.round(Math.min(random.exponential(590), 2400)), end - time);
    time += gap;
    const activity = activityAt(time, end);
    const count = Math.round((1.5 * activity * gap) / 600 + random.next() / 2);
    for (let i = 0; i < count; i++) crowd.act(someRate(random, 2 * activity), false);
    for (const { tx, fee } of crowd.waiting.values())
      sim.pending.push({ tx, fee, spent: [], payouts: [], created: [] });
    if (random.chance(1 / (12 * days))) payWithSampleWallet();
    // The rewards are dust by now, so they stay out of the coins that `assay demo fund` draws on.
    const tag = minerTag(random);
    const value = sim.pending.reduce((sum, { fee }) => sum + fee, blockSubsidy(sim.tip.height + 1, sim.network));
    const script = payouts.get(tag.replace(/\d+$/, "")) as Uint8Array;
    crowd.mined(sim.mine(0, { time, tag, payouts: [{ value, script }] }).block);
  }
}
