import type { ScriptHash, Txid } from "@assay/core";
import type { Queryable } from "../connection.ts";
import { scriptKeyOf, txidFromColumn } from "../keys.ts";
import {
  type Confirmation,
  confirmationOf,
  type TransactionRecord,
  type TransactionRow,
  transactionRecord,
} from "./transactions.ts";

/** The sums are of all coins that ever passed through, so they can outgrow a number. */
export interface ScriptStats {
  readonly txCount: number;
  readonly fundedCount: number;
  readonly fundedSum: bigint;
  readonly spentCount: number;
  readonly spentSum: bigint;
}

export interface ScriptSummary {
  /** Undefined if the script has no confirmed history. */
  readonly script: Uint8Array | undefined;
  readonly chain: ScriptStats;
  readonly mempool: ScriptStats;
}

const NO_STATS: ScriptStats = { txCount: 0, fundedCount: 0, fundedSum: 0n, spentCount: 0, spentSum: 0n };

export async function scriptSummary(sql: Queryable, hash: ScriptHash): Promise<ScriptSummary> {
  const key = scriptKeyOf(hash);
  const rows = await sql<
    {
      script: Buffer | null;
      txCount: number;
      fundedCount: number;
      fundedSum: string;
      spentCount: number;
      spentSum: string;
    }[]
  >`
    select script, tx_count as "txCount", funded_count as "fundedCount", funded_sum as "fundedSum",
      spent_count as "spentCount", funded_sum - balance as "spentSum"
    from scripts where script_key = ${key}
    union all
    select null, count(distinct txid), count(funded), coalesce(sum(funded), 0), count(spent), coalesce(sum(spent), 0)
    from (select txid, value as funded, null::int8 as spent from mempool_outputs where script_key = ${key}
      union all select txid, null, value from mempool_inputs where script_key = ${key}) pending`;
  const [confirmed, pending] = [true, false].map((inChain) => rows.find(({ script }) => (script !== null) === inChain));
  const stats = (row: typeof confirmed): ScriptStats => {
    if (!row) return NO_STATS;
    const { txCount, fundedCount, spentCount } = row;
    return { txCount, fundedCount, fundedSum: BigInt(row.fundedSum), spentCount, spentSum: BigInt(row.spentSum) };
  };
  return { script: confirmed?.script ?? undefined, chain: stats(confirmed), mempool: stats(pending) };
}

/** The positions of a script's confirmed transactions, newest first, below `before`. A page costs the same at any depth. */
export async function scriptHistory(
  sql: Queryable,
  hash: ScriptHash,
  limit: number,
  before: number = 2 ** 52,
): Promise<number[]> {
  const key = scriptKeyOf(hash);
  const rows = await sql<{ tx_id: number }[]>`
    (select distinct tx_id from outputs where script_key = ${key} and tx_id < ${before} order by tx_id desc limit ${limit})
    union
    (select distinct tx_id from inputs where script_key = ${key} and tx_id < ${before} order by tx_id desc limit ${limit})
    order by tx_id desc limit ${limit}`;
  return rows.map((row) => row.tx_id);
}

/** A script's unconfirmed transactions, newest first. */
export async function scriptMempool(sql: Queryable, hash: ScriptHash, limit: number): Promise<TransactionRecord[]> {
  const key = scriptKeyOf(hash);
  const rows = await sql<TransactionRow[]>`
    select txid, raw, spent, fee, first_seen from mempool_transactions
    where txid = any(array(
      select txid from mempool_outputs where script_key = ${key} union select txid from mempool_inputs where script_key = ${key}))
    order by arrival + 0 desc limit ${limit}`;
  return rows.map(transactionRecord);
}

export interface Utxo {
  readonly txid: Txid;
  readonly vout: number;
  readonly value: number;
  readonly confirmation: Confirmation | undefined;
}

type UtxoRow = Pick<TransactionRow, "txid" | "id" | "block_hash" | "block_time"> & { vout: number; value: number };

function utxo(row: UtxoRow): Utxo {
  return { txid: txidFromColumn(row.txid), vout: row.vout, value: row.value, confirmation: confirmationOf(row) };
}

/** A script's confirmed coins that nothing in the mempool spends, newest first, below `before`. */
export async function scriptUtxos(
  sql: Queryable,
  hash: ScriptHash,
  limit: number,
  before: { position: number; vout: number } = { position: 2 ** 52, vout: 0 },
): Promise<Utxo[]> {
  const rows = await sql<UtxoRow[]>`
    select u.txid, u.vout, u.value, u.tx_id as id, b.hash as block_hash, b.time as block_time
    from (
      select txid, vout, value, tx_id from utxos u
      where script_key = ${scriptKeyOf(hash)} and (tx_id, vout) < (${before.position}::int8, ${before.vout}::int)
        and not exists (select from mempool_inputs where prev_txid = u.txid and prev_vout = u.vout offset 0)
      order by tx_id desc, vout desc limit ${limit}) u,
      lateral (select hash, time from blocks where height = (u.tx_id >> 16)::int offset 0) b
    order by u.tx_id desc, u.vout desc`;
  return rows.map(utxo);
}

/** A script's unconfirmed coins that nothing spends. */
export async function scriptMempoolUtxos(sql: Queryable, hash: ScriptHash): Promise<Utxo[]> {
  const rows = await sql<UtxoRow[]>`
    select txid, vout, value from mempool_outputs o
    where script_key = ${scriptKeyOf(hash)}
      and not exists (select from mempool_inputs where prev_txid = o.txid and prev_vout = o.vout)
    order by txid, vout`;
  return rows.map(utxo);
}
