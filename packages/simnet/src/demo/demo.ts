/** The network behind `assay start`: weeks of history, a rush of payments in its last hour, and then life at a pace that can be watched. */
import type { Txid, TxOutput } from "@assay/core";
import { assemble } from "@assay/core/mining/projection";
import { Economy } from "../node/economy.ts";
import { NodeError } from "../node/mempool.ts";
import type { StandInNode } from "../node/stand-in.ts";
import type { Payment } from "../payments.ts";
import type { Random } from "../random.ts";
import type { PendingStories } from "../stories.ts";
import { BLOCK_VSIZE, type DemoSample, modelBacklog, sampleOf, someRate } from "./backlog.ts";
import type { Crowd } from "./crowd.ts";
import { minePast, minerTag } from "./past.ts";

/** `small` starts in a few seconds, and never has a backlog. */
export type DemoSize = "full" | "small";

const SIZES = {
  full: { days: 15, coinsEach: 10, rushVsize: 8.9 * BLOCK_VSIZE, backlog: 4 * BLOCK_VSIZE },
  small: { days: 2, coinsEach: 1, rushVsize: 40_000, backlog: 0 },
};
/** The rush's length, and when in it each block but the last is found. */
const RUSH_MINUTES = 62;
const RUSH_BLOCKS = [14, 30, 47];
/** In minutes before the rush: a block that goes stale, the one that decides against it, and two that bury the fork. */
const [STALE_BLOCK, DECIDING_BLOCK, ...LATER_BLOCKS] = [31, 22, 9, 0];
/** A full block every half minute would fill a disk in days, so after this many the rush ends and the backlog clears. */
const BUSY_BLOCKS = 40;
const TICKS_PER_BLOCK = 24;
const BLOCKS_PER_REORG = 30;
/** In sat/vB. */
const RUSH_RATE = 12;
const FUNDING_RATE = 60;

const unixNow = (): number => Math.floor(Date.now() / 1000);

export class Demo {
  readonly node: StandInNode;
  /** What waited for a block at times before the present, oldest first. */
  readonly samples: DemoSample[] = [];
  /**
   * The rest of its past. Each act is for when the indexer has caught up with the one before, so that the indexer
   * sees a fork, replacements, and a block that it had projected.
   */
  readonly acts: (() => void)[] = [() => this.fork(), () => this.rush(), () => this.reachPresent()];
  private readonly size: (typeof SIZES)[DemoSize];
  private readonly economy: Economy;
  private readonly crowd: Crowd;
  private readonly stories: PendingStories;
  private readonly random: Random;
  private readonly rushStart = unixNow() - RUSH_MINUTES * 60;
  private liveBlocks = 0;

  constructor(size: DemoSize) {
    this.size = SIZES[size];
    const past = minePast(this.size.days, this.rushStart - (STALE_BLOCK + 8) * 60, this.size.coinsEach);
    ({ crowd: this.crowd, stories: this.stories } = past);
    this.random = past.sim.random;
    this.economy = new Economy(past.sim, () => this.node.mockTime || unixNow());
    this.node = this.economy.node;
    this.node.on("connected", (block) => this.crowd.mined(block));
    this.node.on("evicted", ({ txid }) => this.crowd.waiting.delete(txid));
    this.beforeRush(STALE_BLOCK);
    this.mineTemplate();
  }

  /** At a rate that the next block takes. */
  fund(output: TxOutput): Payment {
    return this.economy.fund(output, FUNDING_RATE);
  }

  /** For a visitor who asks for a block: what came from outside goes in first, whatever it pays. */
  mine(): void {
    const { crowd, stories } = this;
    const isSimulated = (txid: Txid): boolean => crowd.waiting.has(txid) || txid === stories.stuck.tx.txid;
    const queue = this.node.mempool.chunks();
    const wanted = new Set(queue.flatMap(({ txids, cluster }) => (txids.every(isSimulated) ? [] : cluster)));
    this.mineTemplate(queue.toSorted((a, b) => Number(wanted.has(b.cluster)) - Number(wanted.has(a.cluster))));
  }

  /** Makes payments, fee bumps, blocks and now and then a reorg. Returns the function that stops it. */
  animate(blockSeconds: number): () => void {
    let ticks = 0;
    let template: Txid[] = [];
    const tick = (): void => {
      const phase = ++ticks % TICKS_PER_BLOCK;
      if (phase === 0) {
        const plan = { tag: minerTag(this.random) };
        if (++this.liveBlocks % BLOCKS_PER_REORG === 0) this.economy.overtake(template, plan);
        else this.economy.mine(template, plan);
        return;
      }
      // A miner works on a template that is a moment old, so blocks differ a little from the projected ones.
      if (phase === TICKS_PER_BLOCK - 1) template = this.template();
      else if (this.random.chance(0.25)) this.bumpSomeFee();
      const busy = this.size.backlog > 0 && this.liveBlocks < BUSY_BLOCKS;
      const swell = Math.sin((2 * Math.PI * ticks) / (11 * TICKS_PER_BLOCK));
      const room = this.size.backlog + BLOCK_VSIZE * 1.5 > this.node.mempool.vsize;
      const share = busy && room ? (BLOCK_VSIZE * (1.05 + 0.3 * swell)) / (TICKS_PER_BLOCK - 1) : 1;
      this.arrive(share, busy ? RUSH_RATE * (1 + 0.4 * swell) : 2, busy);
    };
    const timer = setInterval(tick, (blockSeconds * 1000) / TICKS_PER_BLOCK);
    return () => clearInterval(timer);
  }

  private beforeRush(minutes: number): void {
    this.node.mockTime = this.rushStart - minutes * 60;
    this.arrive(8000, RUSH_RATE / 2, false);
  }

  private fork(): void {
    this.beforeRush(DECIDING_BLOCK);
    this.economy.overtake(this.template(), { tag: minerTag(this.random) });
  }

  private rush(): void {
    const { size } = this;
    for (const minutes of LATER_BLOCKS) {
      this.beforeRush(minutes);
      this.mineTemplate();
    }
    const blockTimes = this.economy.sim.chain().map(({ block }) => block.header.time);
    this.samples.push(...modelBacklog(blockTimes, this.rushStart));
    for (let minute = 1; minute <= RUSH_MINUTES; minute++) {
      this.node.mockTime = this.rushStart + minute * 60;
      this.arrive(size.rushVsize / RUSH_MINUTES, RUSH_RATE * (0.6 + (0.6 * minute) / RUSH_MINUTES), size.backlog > 0);
      if (RUSH_BLOCKS.includes(minute)) this.mineTemplate();
      if (minute === RUSH_BLOCKS[1] && size.backlog > 0) this.send(this.stories.stuck);
      this.samples.push(sampleOf(this.node.mockTime, this.crowd.waiting.values()));
    }
    this.send(this.stories.spedUp[0]);
    this.node.mockTime = 0;
    this.acts.unshift(...this.stories.spedUp.slice(1).map((payment) => () => this.send(payment)));
  }

  private reachPresent(): void {
    for (let i = 0; i < 12; i++) this.bumpSomeFee();
    this.mineTemplate();
    this.send(this.stories.stuck);
    this.arrive(this.size.rushVsize / 25, RUSH_RATE * 1.5, this.size.backlog > 0);
  }

  private template(queue = this.node.mempool.chunks()): Txid[] {
    return assemble(queue).taken.flatMap(({ txids }) => txids);
  }

  private mineTemplate(queue = this.node.mempool.chunks()): void {
    this.economy.mine(this.template(queue), { tag: minerTag(this.random) });
  }

  private arrive(vsize: number, medianRate: number, busy: boolean): void {
    for (let left = vsize; left > 0; ) {
      const payments = this.crowd.act(someRate(this.random, medianRate), busy);
      if (payments.length === 0) return;
      for (const payment of payments) {
        this.send(payment);
        left -= payment.tx.vsize;
      }
    }
  }

  private bumpSomeFee(): void {
    const waiting = [...this.crowd.waiting.values()].filter(({ tx, fee }) => fee < RUSH_RATE * tx.vsize);
    const faster =
      waiting.length > 0 && this.crowd.bump(this.random.pick(waiting), RUSH_RATE * (1 + this.random.next()));
    if (faster) this.send(faster);
  }

  private send({ tx }: Payment): void {
    try {
      this.node.mempool.submit(tx, { trusted: true });
    } catch (error) {
      // Simulated keys are public, so an outsider may have spent the coins first.
      if (!(error instanceof NodeError)) throw error;
      this.crowd.waiting.delete(tx.txid);
    }
  }
}
