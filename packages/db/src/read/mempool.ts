import { decodeTransaction, outputTotal, type Txid } from "@assay/core";
import {
  feeHistogramOf,
  feeRateToEnter,
  type PendingEntry,
  type ProjectedBlock,
  projectBlocks,
  vsizeOf,
} from "@assay/core/mining/projection";
import type { Queryable } from "../connection.ts";
import { hashColumn, txidFromColumn } from "../keys.ts";
import { type TransactionRecord, type TransactionRow, transactionRecord } from "./transactions.ts";

export type { ProjectedBlock, ProjectedTransaction } from "@assay/core/mining/projection";

export interface MempoolTotals {
  readonly count: number;
  readonly vsize: number;
  readonly totalFee: number;
}

export async function mempoolTotals(sql: Queryable): Promise<MempoolTotals> {
  const [totals] = await sql<MempoolTotals[]>`
    select count(*), coalesce(sum((weight + 3) / 4), 0)::int8 as vsize, coalesce(sum(fee), 0)::int8 as "totalFee"
    from mempool_transactions`;
  return totals;
}

export interface MempoolOutlook extends MempoolTotals {
  /** See `feeHistogramOf`. */
  readonly histogram: readonly (readonly [feeRate: number, vsize: number])[];
  /** The next eight at most. */
  readonly blocks: readonly ProjectedBlock[];
}

async function readOutlook(sql: Queryable): Promise<MempoolOutlook> {
  const entries = await sql<PendingEntry[]>`
    select encode(t.txid, 'hex') as txid, t.fee, t.weight, coalesce(p.parents, '{}') as parents
    from mempool_transactions t left join (
      select i.txid, array_agg(distinct encode(i.prev_txid, 'hex')) as parents
      from mempool_inputs i join mempool_transactions parent on parent.txid = i.prev_txid group by i.txid) p using (txid)
    order by t.arrival`;
  return {
    count: entries.length,
    vsize: entries.reduce((sum, { weight }) => sum + vsizeOf(weight), 0),
    totalFee: entries.reduce((sum, { fee }) => sum + fee, 0),
    histogram: feeHistogramOf(entries),
    blocks: projectBlocks(entries),
  };
}

const LARGE_MEMPOOL = 2000;
const HOLD_MILLISECONDS = 5000;
const held = new WeakMap<Queryable, { until: number; outlook: Promise<MempoolOutlook> }>();

/** This reads the whole mempool, so a pool shares its view of a large one for five seconds. Pass a pool, not a snapshot. */
export async function mempoolOutlook(sql: Queryable): Promise<MempoolOutlook> {
  const last = held.get(sql);
  if (last && Date.now() < last.until) return last.outlook;
  const outlook = readOutlook(sql);
  if (last) held.set(sql, { until: Number.POSITIVE_INFINITY, outlook });
  const { count } = await outlook.catch(() => ({ count: 0 }));
  if (count < LARGE_MEMPOOL) held.delete(sql);
  else held.set(sql, { until: Date.now() + HOLD_MILLISECONDS, outlook });
  return outlook;
}

export async function feeHistogram(sql: Queryable): Promise<MempoolOutlook["histogram"]> {
  return (await mempoolOutlook(sql)).histogram;
}

export async function projectedBlocks(sql: Queryable): Promise<MempoolOutlook["blocks"]> {
  return (await mempoolOutlook(sql)).blocks;
}

/** In blocks. */
export const FEE_TARGETS: readonly number[] = [...Array.from({ length: 25 }, (_, i) => i + 1), 144, 504, 1008];
/** In sat/vB: what nodes of every version relay. */
export const MINIMUM_FEE_RATE = 1;

/**
 * In sat/vB, for every one of `FEE_TARGETS`, never rising with the target. A target that the node has no estimate for
 * takes the node's next more urgent one, or else what the mempool asks now: wallets read a gap as the minimum.
 */
export async function feeEstimates(sql: Queryable): Promise<Map<number, number>> {
  const stored = await sql<{ target: number; rate: number }[]>`
    select target, fee_rate as rate from fee_estimates where fee_rate > 0 order by target`;
  const blocks = stored[0]?.target === 1 ? [] : await projectedBlocks(sql);
  let ceiling = Number.POSITIVE_INFINITY;
  return new Map(
    FEE_TARGETS.map((target) => {
      const rate =
        stored.findLast((each) => each.target <= target)?.rate ??
        Math.max(feeRateToEnter(blocks, target), stored[0]?.rate ?? MINIMUM_FEE_RATE);
      ceiling = Math.min(ceiling, Math.round(rate * 1000) / 1000);
      return [target, ceiling];
    }),
  );
}

/** In sat/vB, for any target: that of the nearest of `FEE_TARGETS` that is no slower. */
export async function feeEstimate(sql: Queryable, target: number): Promise<number> {
  return (await feeEstimates(sql)).get(FEE_TARGETS.findLast((each) => each <= target) ?? 1) ?? MINIMUM_FEE_RATE;
}

export async function mempoolTxids(sql: Queryable): Promise<Txid[]> {
  return (await sql`select encode(txid, 'hex') from mempool_transactions`.values()).map(([txid]) => txid);
}

export interface MempoolArrival {
  readonly txid: Txid;
  readonly fee: number;
  readonly vsize: number;
  /** The sum of its outputs. */
  readonly value: number;
  readonly firstSeen: Date;
}

/** Newest first. */
export async function recentMempool(sql: Queryable, limit = 10): Promise<MempoolArrival[]> {
  const rows = await sql<{ txid: Buffer; fee: number; raw: Buffer; firstSeen: Date }[]>`
    select txid, fee, raw, first_seen as "firstSeen" from mempool_transactions order by arrival desc limit ${limit}`;
  return rows.map(({ txid, fee, raw, firstSeen }) => {
    const { vsize, outputs } = decodeTransaction(raw);
    return { txid: txidFromColumn(txid), fee, vsize, value: outputTotal(outputs), firstSeen };
  });
}

/** A transaction that left the mempool because another took its coins. `replacedBy` may have been replaced in turn. */
export interface Replacement extends TransactionRecord {
  readonly replacedBy: Txid;
  readonly at: Date;
}

async function selectReplacements(sql: Queryable, clause: ReturnType<Queryable["unsafe"]>): Promise<Replacement[]> {
  const rows = await sql<(TransactionRow & { replaced_by: Buffer; at: Date })[]>`
    select txid, raw, spent, fee, replaced_by, at from replacements ${clause}`;
  return rows.map((row) => ({ ...transactionRecord(row), replacedBy: txidFromColumn(row.replaced_by), at: row.at }));
}

/** What became of `txid`, if it was replaced. */
export async function replacementOf(sql: Queryable, txid: Txid): Promise<Replacement | undefined> {
  return (await selectReplacements(sql, sql`where txid = ${hashColumn(txid)}`))[0];
}

/** The transactions that `txid` replaced. */
export function transactionsReplacedBy(sql: Queryable, txid: Txid, limit = 100): Promise<Replacement[]> {
  return selectReplacements(sql, sql`where replaced_by = ${hashColumn(txid)} order by at desc, txid limit ${limit}`);
}

/** Newest first. */
export function recentReplacements(sql: Queryable, limit: number): Promise<Replacement[]> {
  return selectReplacements(sql, sql`order by at desc limit ${limit}`);
}
