import { difficultyFromBits } from "@assay/core";
import { POOL_LIST_SOURCE } from "@assay/core/mining/known-pools";
import { blockByHeight } from "@assay/db/read";
import {
  type DifficultyAdjustment,
  difficultyAdjustments,
  hashRate,
  hashRateHistory,
  type MiningPeriod,
  type PoolShares,
  poolShares,
} from "@assay/db/read/mining";
import type { Metadata } from "next";
import type { ReactNode } from "react";
import { Fee } from "../../components/amount.tsx";
import { Chart } from "../../components/chart.tsx";
import { Live } from "../../components/live.tsx";
import { RangeSwitch } from "../../components/range-switch.tsx";
import { Table } from "../../components/table.tsx";
import { Card, Empty, Fact, PageHead, Quantity } from "../../components/ui.tsx";
import { explorer, readPage } from "../../lib/context.ts";
import { count, difficultyWords, hashRateWords, percent, plural } from "../../lib/format.ts";
import type { SearchParams } from "../../lib/links.ts";
import { dayName } from "../../lib/time-axis.ts";

export const metadata: Metadata = { title: "Mining", description: "Hash rate, difficulty, and the pools' shares." };

const DAY = 86_400;
const RANGES: ReadonlyMap<string, MiningPeriod & { label: string }> = new Map([
  ["24h", { label: "Day", seconds: DAY }],
  ["1w", { label: "Week", seconds: 7 * DAY }],
  ["1m", { label: "Month", seconds: 30 * DAY }],
  ["1y", { label: "Year", seconds: 365 * DAY }],
  ["all", { label: "All" }],
]);
const MOST_POOLS = 25;
const MOST_ADJUSTMENTS = 8;

/** How few named pools mined more than half of the blocks. Undefined if all of them together did not. */
function majority({ pools }: PoolShares): number | undefined {
  let total = 0;
  const named = pools.filter(({ pool }) => pool);
  const last = named.findIndex(({ share }) => {
    total += share;
    return total > 0.5;
  });
  return last < 0 ? undefined : last + 1;
}

function Pools({ shares }: { shares: PoolShares }): ReactNode {
  const { pools, blocks, complete, from } = shares;
  const rest = pools.slice(MOST_POOLS);
  return (
    <Card
      id="pools"
      title="Pools' shares"
      aside={`Of ${plural(blocks, "block")}${complete ? "" : `, counted only from block ${count(from)}`}`}
    >
      {pools.length === 0 ? (
        <Empty title="No blocks have been counted yet" />
      ) : (
        <Table
          label="Pools"
          rows={pools.slice(0, MOST_POOLS)}
          rowKey={({ pool }) => pool?.id ?? 0}
          columns={[
            {
              name: "Pool",
              className: "wraps",
              cell: ({ pool }) => pool?.name ?? <span className="muted">Unknown</span>,
            },
            {
              name: "Share",
              className: "share",
              cell: ({ pool, share }) => (
                <span className="metered">
                  <svg className={`gauge series-${pool ? 0 : 5}`} aria-hidden="true">
                    <rect width={`${((share / pools[0].share) * 100).toFixed(1)}%`} height="100%" />
                  </svg>
                  {percent(share)}
                </span>
              ),
            },
            { name: "Blocks", className: "num", cell: (row) => count(row.blocks) },
            { name: "Empty", className: "num wide-only", cell: ({ emptyBlocks }) => count(emptyBlocks) },
            {
              name: "Mean fees",
              className: "num wide-only",
              cell: (row) => <Fee sats={Math.round(row.fees / row.blocks)} />,
            },
            {
              name: "Latest",
              className: "num wide-only",
              cell: ({ lastHeight }) => <a href={`/block/${lastHeight}`}>{count(lastHeight)}</a>,
            },
          ]}
        />
      )}
      <p className="note">
        {rest.length > 0 &&
          `${plural(rest.length, "smaller pool")} mined the other ${percent(rest.reduce((sum, { share }) => sum + share, 0))}. `}
        A tag is only the miner's claim: anyone can write any name, and several names can have one owner.{" "}
        {explorer().simulated ? (
          "These pools are made up."
        ) : (
          <>
            The built-in names and tags are from <a href={POOL_LIST_SOURCE.url}>{POOL_LIST_SOURCE.name}</a>.
          </>
        )}
      </p>
    </Card>
  );
}

function Adjustments({ all }: { all: readonly DifficultyAdjustment[] }): ReactNode {
  if (all.length === 0) return null;
  return (
    <Card title="Latest retargets" aside="Every 2,016 blocks, towards one in ten minutes">
      <Table
        label="Retargets"
        rows={all.slice(-MOST_ADJUSTMENTS).reverse()}
        rowKey={({ height }) => height}
        columns={[
          { name: "Block", cell: ({ height }) => <a href={`/block/${height}`}>{count(height)}</a> },
          { name: "Date", cell: ({ time }) => dayName(time) },
          { name: "Difficulty", className: "num wide-only", cell: ({ difficulty }) => difficultyWords(difficulty) },
          {
            name: "Change",
            className: "num",
            cell: ({ ratio }) => (ratio === 1 ? "None" : `${ratio < 1 ? "−" : "+"}${percent(Math.abs(ratio - 1))}`),
          },
        ]}
      />
    </Card>
  );
}

export default async function MiningPage({
  searchParams,
}: {
  searchParams: Promise<SearchParams>;
}): Promise<ReactNode> {
  const { network } = explorer();
  const asked = String((await searchParams).range);
  const chosen = RANGES.has(asked) ? asked : "1m";
  const period = { seconds: RANGES.get(chosen)?.seconds };
  const [status, tip, rate, history, shares, adjustments] = await readPage((sql, status) =>
    Promise.all([
      status,
      blockByHeight(sql, status.height),
      hashRate(sql, Math.max(1, Math.min(144, status.height - 1))),
      hashRateHistory(sql, period),
      poolShares(sql, period),
      network.retargets ? difficultyAdjustments(sql, { blocks: MOST_ADJUSTMENTS * network.retargetInterval }) : [],
    ]),
  );
  const [first, last] = [history[0], history[history.length - 1]];
  const few = majority(shares);
  return (
    <>
      <Live tip={status.tip} />
      <PageHead title="Mining" actions={<RangeSwitch label="Period" ranges={RANGES} chosen={chosen} />}>
        Nobody can measure the hash rate. It is worked out from how fast blocks came, so luck moves it too.
      </PageHead>
      <dl className="stats">
        <Fact label="Hash rate" note="Over the last 144 blocks">
          <Quantity>{rate > 0 ? hashRateWords(rate) : "–"}</Quantity>
        </Fact>
        <Fact
          label="Difficulty"
          note={
            network.retargets
              ? `Next retarget in ${plural(network.retargetInterval - (status.height % network.retargetInterval), "block")}`
              : "Fixed on this network"
          }
        >
          {tip && difficultyWords(difficultyFromBits(tip.header.bits))}
        </Fact>
        <Fact label="Between blocks" note="On average, in this period">
          <Quantity>
            {history.length > 1
              ? `${((last.time - first.time) / (last.height - first.height) / 60).toFixed(1)} minutes`
              : "–"}
          </Quantity>
        </Fact>
        <Fact label="A majority" note={few ? "Claim over half of the blocks" : "Too few name a known pool"}>
          <Quantity>{few ? plural(few, "pool") : "–"}</Quantity>
        </Fact>
      </dl>
      <div className="grid">
        {(
          [
            ["Hash rate", "hashRate", "line", hashRateWords],
            ["Difficulty", "difficulty", "step", difficultyWords],
          ] as const
        ).map(([name, field, kind, format]) => (
          <Card key={name} title={name}>
            <Chart
              label={name}
              kind={kind}
              dated
              series={[
                {
                  name,
                  points: history.map((point) => [point.time, point[field]] as const).sort((a, b) => a[0] - b[0]),
                },
              ]}
              formatY={format}
            />
          </Card>
        ))}
      </div>
      <Pools shares={shares} />
      <Adjustments all={adjustments} />
    </>
  );
}
