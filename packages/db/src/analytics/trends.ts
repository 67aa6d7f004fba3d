/** What the charts page draws. It reads only the statistics, so its cost does not grow with the transactions. */
import { SCRIPT_TYPES, type ScriptType } from "@assay/core";
import type { Queryable } from "../connection.ts";

export interface TrendRange {
  readonly unit: "block" | "day";
  /** How many of the latest. Undefined for all. */
  readonly count?: number;
}

/** One or more neighbouring blocks or days. Flows are means for one block or day, and levels are those at the end. */
export interface TrendPoint {
  /** The first height, or the first day's start in Unix seconds. */
  readonly at: number;
  readonly transactions: number;
  readonly fees: number;
  readonly feeRate: number;
  readonly blockWeight: number;
  readonly coinDaysDestroyed: number;
  /** In days, weighted by value. */
  readonly ageOfSpentCoins: number;
  readonly difficulty: number;
  readonly supply: number;
  readonly utxoCount: number;
  readonly outputs: Readonly<Record<ScriptType, number>>;
}

const MOST_POINTS = 240;

/** Each gives `n`, which counts units from the start of time, and the same columns after it. */
const SOURCES = {
  block: "select height as n, 1 as blocks, height as last_height, s.* from block_stats s order by height desc",
  day: `
    select d.day - date '1970-01-01' as n, v.last_height, d.*
    from daily_stats d join analytics.daily_stats v on v.day = d.day
    -- The genesis block can be years older than the next, as on regtest, and would leave most of a chart empty.
    where v.last_height > 0 order by d.day desc`,
};

export async function countDays(sql: Queryable): Promise<number> {
  const [{ days }] = await sql<{ days: number }[]>`select count(*) as days from daily_stats`;
  return days;
}

export async function readTrends(sql: Queryable, { unit, count }: TrendRange): Promise<TrendPoint[]> {
  const outputs = SCRIPT_TYPES.map((type, index) => `'${type}', sum(outs_by_type[${index + 1}])`).join(", ");
  const rows = await sql<TrendPoint[]>`
    with source as (${sql.unsafe(SOURCES[unit])} limit ${count ?? null}::int),
    points as (
      select min(n)::int8 * ${unit === "day" ? 86_400 : 1}::int as at, max(last_height) as last_height,
        avg(txs)::float8 as transactions, avg(totalfee)::float8 as fees,
        coalesce(sum(totalfee) * 4 / nullif(sum(total_weight), 0), 0)::float8 as "feeRate",
        sum(weight)::float8 / sum(blocks)::float8 as "blockWeight",
        avg(coin_days_destroyed)::float8 as "coinDaysDestroyed",
        coalesce(sum(coin_days_destroyed) * 1e8 / nullif(sum(total_out + totalfee), 0), 0)::float8 as "ageOfSpentCoins",
        json_build_object(${sql.unsafe(outputs)}) as outputs
      from source group by n / (select (count(*) - 1) / ${MOST_POINTS}::int + 1 from source))
    select p.*, b.difficulty, b.supply, b.utxo_count as "utxoCount"
    from points p join analytics.blocks b on b.height = p.last_height order by at`;
  return [...rows];
}
