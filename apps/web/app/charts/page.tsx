import { COIN, type ScriptType } from "@assay/core";
import { countDays, readTrends, type TrendPoint, type TrendRange } from "@assay/db/analytics/trends";
import { blockTimes } from "@assay/db/read/block-times";
import type { Metadata } from "next";
import type { ReactNode } from "react";
import { Chart, type Series } from "../../components/chart.tsx";
import { HistoryNotice } from "../../components/history-notice.tsx";
import { RangeSwitch } from "../../components/range-switch.tsx";
import { Card, PageHead } from "../../components/ui.tsx";
import { explorer, readPage } from "../../lib/context.ts";
import { byteSize, count, difficultyWords, percent } from "../../lib/format.ts";
import { dayName, momentName } from "../../lib/time-axis.ts";
import { needsLogScale } from "../../lib/value-axis.ts";
import { queryLink } from "../query/link.ts";

export const metadata: Metadata = { title: "Charts" };

const RANGES: ReadonlyMap<string, TrendRange & { label: string }> = new Map([
  ["144-blocks", { label: "144 blocks", unit: "block", count: 144 }],
  ["2016-blocks", { label: "2,016 blocks", unit: "block", count: 2016 }],
  ["30-days", { label: "30 days", unit: "day", count: 30 }],
  ["90-days", { label: "90 days", unit: "day", count: 90 }],
  ["365-days", { label: "1 year", unit: "day", count: 365 }],
  ["all", { label: "All", unit: "day" }],
]);
/** A chain with fewer days than this is better seen by block. */
const ENOUGH_DAYS = 30;

const TYPE_GROUPS: Readonly<Record<string, readonly ScriptType[]>> = {
  Taproot: ["witness_v1_taproot"],
  P2WPKH: ["witness_v0_keyhash"],
  P2WSH: ["witness_v0_scripthash"],
  P2SH: ["scripthash"],
  P2PKH: ["pubkeyhash"],
  OP_RETURN: ["nulldata"],
  P2PK: ["pubkey"],
  Other: ["multisig", "anchor", "witness_unknown", "nonstandard"],
};

interface Figure {
  readonly title: string;
  /** `#` stands for "block" or "day". */
  readonly unit: string;
  /** The same figure in SQL, by block and by day. */
  readonly sql: readonly [string, string];
  value(point: TrendPoint): number;
  format?(value: number): string;
}

const FIGURES: readonly Figure[] = [
  { title: "Transactions", unit: "per #", value: (p) => p.transactions, sql: ["txs from block_stats", "txs"] },
  {
    title: "Fees",
    unit: "sat per #",
    value: (p) => p.fees,
    sql: ["fees from blocks", "totalfee as fees"],
  },
  {
    title: "Fee rate",
    unit: "mean sat/vB",
    value: (p) => p.feeRate,
    sql: ["avgfeerate from block_stats", "avgfeerate"],
  },
  {
    title: "Block weight",
    unit: "mean, of at most 4 MWU",
    value: (p) => p.blockWeight,
    format: (weight) => byteSize(weight, "WU"),
    sql: ["weight from blocks", "weight / blocks as weight"],
  },
  {
    title: "Difficulty",
    unit: "mainnet began at 1",
    value: (p) => p.difficulty,
    format: difficultyWords,
    sql: ["difficulty from blocks", "difficulty"],
  },
  {
    title: "Supply",
    unit: "BTC in unspent coins",
    value: (p) => p.supply / COIN,
    sql: ["btc(supply) as supply from blocks", "btc(supply) as supply"],
  },
  { title: "Unspent coins", unit: "UTXOs", value: (p) => p.utxoCount, sql: ["utxo_count from blocks", "utxo_count"] },
  {
    title: "Age of spent coins",
    unit: "mean days, by value",
    value: (p) => p.ageOfSpentCoins,
    sql: [
      "coin_days_destroyed / nullif(btc(total_out + totalfee), 0) as days from block_stats",
      "coin_days_destroyed / nullif(btc(total_out + totalfee), 0) as days",
    ],
  },
  {
    title: "Coin-days destroyed",
    unit: "per #",
    value: (p) => p.coinDaysDestroyed,
    sql: ["coin_days_destroyed from block_stats", "coin_days_destroyed"],
  },
];

function figureQuery({ sql }: Figure, range: TrendRange): string {
  const query =
    range.unit === "block"
      ? `select height, ${sql[0]}\norder by height desc`
      : `select day, ${sql[1]} from daily_stats\norder by day desc`;
  return range.count ? `${query}\nlimit ${range.count}` : query;
}

function typeShares(points: readonly TrendPoint[]): Series[] {
  const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);
  return Object.entries(TYPE_GROUPS).map(([name, types]) => ({
    name,
    // Rounded down, so that no pile passes 100% and stretches the axis.
    points: points.map(({ at, outputs }) => [
      at,
      Math.floor((sum(types.map((type) => outputs[type])) / sum(Object.values(outputs))) * 1e6) / 1.000001e6,
    ]),
  }));
}

export default async function Page({
  searchParams,
}: {
  searchParams: Promise<{ range?: unknown }>;
}): Promise<ReactNode> {
  const asked = String((await searchParams).range);
  const { chosen, range, points, heights, historyFrom } = await readPage(async (sql, { historyFrom }) => {
    const chosen = RANGES.has(asked) ? asked : (await countDays(sql)) < ENOUGH_DAYS ? "2016-blocks" : "all";
    const range = RANGES.get(chosen) ?? { unit: "day" };
    const trends = await readTrends(sql, range);
    const heights = new Map<number, number>();
    if (range.unit === "day") return { chosen, range, points: trends, heights, historyFrom };
    // The genesis block can be years older than the next, as on regtest.
    const blocks = trends.filter(({ at }) => at > 0 || trends.length === 1);
    const times = await blockTimes(
      sql,
      blocks.map(({ at }) => at),
    );
    let latest = 0;
    const points = blocks.map((point) => {
      // A block's time can be before its parent's.
      latest = Math.max(latest + 1, times.get(point.at) ?? 0);
      heights.set(latest, point.at);
      return { ...point, at: latest };
    });
    return { chosen, range, points, heights, historyFrom };
  });
  // In a long range, a point stands for a run of blocks. The first run can be a single block.
  const runs = [...heights.values()].some((height, i, all) => i > 0 && height - all[i - 1] > 1);
  const formatX = (time: number): string => {
    if (range.unit === "day") return dayName(time);
    const block = count(heights.get(time) ?? 0);
    return runs ? `From block ${block}, ${dayName(time)}` : `Block ${block}, ${momentName(time)}`;
  };
  const ranges = <RangeSwitch label="Range" ranges={RANGES} chosen={chosen} />;
  return (
    <>
      <PageHead title="Charts" actions={ranges}>
        Counted from the blocks that Assay validated.
        {range.unit === "day" && " Days are UTC, and the last is not over."}
      </PageHead>
      <HistoryNotice from={historyFrom}>The charts start there.</HistoryNotice>
      <div className="grid">
        {FIGURES.map((figure) => {
          const logarithmic = needsLogScale(points.map(figure.value));
          const unit = figure.unit.replace("#", range.unit) + (logarithmic ? ", log scale" : "");
          const link = explorer().sqlConsole ? (
            <a href={queryLink(figureQuery(figure, range))} aria-label={`SQL for ${figure.title}`}>
              SQL
            </a>
          ) : undefined;
          return (
            <Card
              key={figure.title}
              title={figure.title}
              aside={
                <span>
                  {unit}
                  {link && <> · {link}</>}
                </span>
              }
            >
              <Chart
                label={`${figure.title}, ${unit}`}
                series={[{ name: figure.title, points: points.map((point) => [point.at, figure.value(point)]) }]}
                dated
                logarithmic={logarithmic}
                formatX={formatX}
                formatY={figure.format}
              />
            </Card>
          );
        })}
        <Card title="Script types" aside="share of new outputs">
          <Chart
            label="Each script type's share of new outputs"
            kind="stack"
            dated
            series={typeShares(points)}
            formatX={formatX}
            formatY={percent}
          />
        </Card>
      </div>
    </>
  );
}
