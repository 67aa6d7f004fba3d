import { difficultyFromBits, type Network, TARGET_SPACING } from "@assay/core";
import { forecastRetarget } from "@assay/core/display/retarget";
import { type BlockSummary, blockByHeight, inSnapshot, type Queryable, recentBlocks } from "@assay/db/read";
import { difficultyAdjustments, hashRate, hashRateHistory, type MiningPeriod, poolShares } from "@assay/db/read/mining";
import type { Context } from "hono";
import { z } from "zod";
import type { ApiContext } from "../context.ts";
import { whole } from "../esplora/shapes.ts";
import { badRequest, json, type Reply } from "../http/reply.ts";
import type { Route } from "../http/route.ts";
import { UNKNOWN_POOL } from "./blocks.ts";

const DAYS = new Map(
  Object.entries({
    "24h": 1,
    "3d": 3,
    "1w": 7,
    "1m": 30,
    "3m": 91,
    "6m": 182,
    "1y": 365,
    "2y": 730,
    "3y": 1095,
    "4y": 1461,
  }),
);
const INTERVALS = `${[...DAYS.keys()].join(", ")} or all`;
const BLOCKS_A_DAY = 144;

function periodOf(c: Context): MiningPeriod {
  const interval = c.req.param("interval") ?? "all";
  // The second is what mempool.js sends when it is given no interval.
  if (interval === "all" || interval === "undefined") return {};
  return { seconds: (DAYS.get(interval) ?? badRequest(`The interval is one of ${INTERVALS}`)) * 86_400 };
}

const percent = z.number().describe("Percent.");
const milliseconds = whole.describe("Milliseconds.");
const adjustmentShape = z.object({
  progressPercent: percent,
  difficultyChange: percent,
  estimatedRetargetDate: milliseconds,
  remainingBlocks: whole,
  remainingTime: milliseconds,
  previousRetarget: percent,
  previousTime: whole,
  nextRetargetHeight: whole,
  timeAvg: milliseconds,
  adjustedTimeAvg: milliseconds,
  timeOffset: milliseconds,
  expectedBlocks: z.number(),
});

/** Call it within one snapshot. */
export async function nextAdjustment(sql: Queryable, network: Network): Promise<z.infer<typeof adjustmentShape>> {
  const { retargetInterval: interval } = network;
  const [{ height, header }] = await recentBlocks(sql, 1);
  const mined = height % interval;
  const starts = [height - mined, Math.max(height - mined - interval, 0)];
  const [first, before] = (await Promise.all(starts.map((start) => blockByHeight(sql, start)))).map(
    (block) => (block as BlockSummary).header,
  );
  const ratio = forecastRetarget(network, { height, time: header.time }, first)?.ratio ?? 1;
  const timeAvg = Math.round(1000 * (mined > 0 ? Math.max(header.time - first.time, 0) / mined : TARGET_SPACING));
  const [remainingBlocks, now] = [interval - mined, Date.now()];
  return {
    progressPercent: (mined / interval) * 100,
    difficultyChange: (ratio - 1) * 100,
    estimatedRetargetDate: now + remainingBlocks * timeAvg,
    remainingBlocks,
    remainingTime: remainingBlocks * timeAvg,
    previousRetarget: (difficultyFromBits(first.bits) / difficultyFromBits(before.bits) - 1) * 100,
    previousTime: first.time,
    nextRetargetHeight: height + remainingBlocks,
    timeAvg,
    adjustedTimeAvg: timeAvg,
    timeOffset: 0,
    expectedBlocks: Math.max(now / 1000 - first.time, 0) / TARGET_SPACING,
  };
}

export function miningRoutes({ pool, network }: ApiContext): Omit<Route, "tag">[] {
  const params = { interval: `${INTERVALS}, back from the tip.` };
  const hashRates = (c: Context): Promise<Reply> =>
    inSnapshot(pool, async (sql) => {
      const [points, adjustments, currentHashrate, [tip]] = await Promise.all([
        hashRateHistory(sql, periodOf(c)),
        difficultyAdjustments(sql, periodOf(c)),
        hashRate(sql, 7 * BLOCKS_A_DAY),
        recentBlocks(sql, 1),
      ]);
      return json({
        hashrates: points.map(({ time, hashRate }) => ({ timestamp: time, avgHashrate: hashRate })),
        difficulty: adjustments.map(({ ratio, ...adjustment }) => ({ ...adjustment, adjustment: ratio })),
        currentHashrate,
        currentDifficulty: difficultyFromBits(tip.header.bits),
      });
    });
  return [
    {
      at: "GET /v1/difficulty-adjustment",
      summary: "The next change of difficulty, at this period's pace so far",
      response: adjustmentShape,
      answer: async () => json(await inSnapshot(pool, (sql) => nextAdjustment(sql, network))),
    },
    { at: "GET /v1/mining/hashrate", summary: "Hash rate and difficulty, over the whole chain", answer: hashRates },
    {
      at: "GET /v1/mining/hashrate/:interval",
      summary: "Hash rate and difficulty, over a period",
      params,
      answer: hashRates,
    },
    {
      at: "GET /v1/mining/pools",
      summary: "The pools that have mined a block",
      response: z.array(z.object({ name: z.string(), slug: z.string(), unique_id: whole })),
      async answer() {
        const labels = (await inSnapshot(pool, poolShares)).pools.map((share) => share.pool ?? UNKNOWN_POOL);
        return json(labels.map(({ name, slug, id }) => ({ name, slug, unique_id: id })));
      },
    },
    {
      at: "GET /v1/mining/pools/:interval",
      summary: "Each pool's blocks over a period, by what their coinbases claim",
      description: "If `complete` is false, this server could count only the blocks from `fromHeight` on.",
      params,
      answer: (c) =>
        inSnapshot(pool, async (sql) => {
          const { pools, blocks, complete, from } = await poolShares(sql, periodOf(c));
          const [day, days, week] = await Promise.all([1, 3, 7].map((count) => hashRate(sql, count * BLOCKS_A_DAY)));
          return json({
            pools: pools.map((share, index) => {
              const { id, name, link, slug } = share.pool ?? UNKNOWN_POOL;
              const counts = { blockCount: share.blocks, rank: index + 1, emptyBlocks: share.emptyBlocks };
              return {
                poolId: id,
                name,
                // Its clients expect a string.
                link: link ?? "",
                ...counts,
                slug,
                avgMatchRate: null,
                avgFeeDelta: null,
                poolUniqueId: id,
              };
            }),
            blockCount: blocks,
            lastEstimatedHashrate: day,
            lastEstimatedHashrate3d: days,
            lastEstimatedHashrate1w: week,
            complete,
            fromHeight: from,
          });
        }),
    },
  ];
}
