import {
  type BlockHash,
  type ChainCoin,
  decodeLeanCoins,
  decodeLeanTransaction,
  heightOf,
  indexOf,
  type Transaction,
  type Txid,
  txPosition,
} from "@assay/core";
import type { Queryable } from "../connection.ts";
import { blockHashFromColumn, hashColumn, txidFromColumn } from "../keys.ts";

export interface Confirmation {
  readonly position: number;
  readonly height: number;
  /** Within the block. */
  readonly index: number;
  readonly blockHash: BlockHash;
  readonly blockTime: number;
}

export interface TransactionRecord {
  readonly txid: Txid;
  readonly tx: Transaction;
  /** One for each input; none for a coinbase. */
  readonly prevouts: readonly ChainCoin[];
  readonly fee: number;
  /** Undefined in the mempool. */
  readonly confirmation: Confirmation | undefined;
  /** Known only in the mempool. */
  readonly firstSeen: Date | undefined;
}

/** What a query must select to make a `TransactionRecord`. The block's columns are null for the mempool. */
export interface TransactionRow {
  readonly txid: Buffer;
  readonly raw: Buffer;
  readonly spent: Buffer;
  readonly fee: number;
  readonly id?: number | null;
  readonly block_hash?: Buffer | null;
  readonly block_time?: number | null;
  readonly first_seen?: Date | null;
}

export function confirmationOf({
  id,
  block_hash,
  block_time,
}: Pick<TransactionRow, "id" | "block_hash" | "block_time">): Confirmation | undefined {
  if (id == null || !block_hash || block_time == null) return undefined;
  return {
    position: id,
    height: heightOf(id),
    index: indexOf(id),
    blockHash: blockHashFromColumn(block_hash),
    blockTime: block_time,
  };
}

export function transactionRecord(row: TransactionRow): TransactionRecord {
  const tx = decodeLeanTransaction(row.raw);
  return {
    txid: txidFromColumn(row.txid),
    tx,
    prevouts: tx.isCoinbase ? [] : decodeLeanCoins(row.spent),
    fee: row.fee,
    confirmation: confirmationOf(row),
    firstSeen: row.first_seen ?? undefined,
  };
}

/** From the chain, or else the mempool. Of the two pairs of coinbases that share a txid, the later wins. */
export async function transactionByTxid(sql: Queryable, txid: Txid): Promise<TransactionRecord | undefined> {
  const [row] = await sql<TransactionRow[]>`
    (select t.txid, t.raw, t.spent, t.fee, t.id, b.hash as block_hash, b.time as block_time, null::timestamptz as first_seen
      from transactions t join blocks b on b.height = (t.id >> 16)::int
      where encode(t.txid, 'hex') = ${txid} order by t.id + 0 desc limit 1)
    union all
    select txid, raw, spent, fee, null, null, null, first_seen from mempool_transactions where txid = ${hashColumn(txid)}
    limit 1`;
  return row && transactionRecord(row);
}

/** As `transactionByTxid`, for many. Those that are unknown are left out. */
export async function transactionsByTxid(
  sql: Queryable,
  txids: readonly Txid[],
): Promise<Map<Txid, TransactionRecord>> {
  // For so short a list, Postgres would plan the query below anew each time.
  if (txids.length === 1) {
    const record = await transactionByTxid(sql, txids[0]);
    return new Map(record ? [[record.txid, record]] : []);
  }
  const rows = await sql<TransactionRow[]>`
    select found.* from unnest(${txids}::text[]) wanted, lateral (
      (select t.txid, t.raw, t.spent, t.fee, t.id, b.hash as block_hash, b.time as block_time, null::timestamptz as first_seen
        from transactions t join blocks b on b.height = (t.id >> 16)::int
        where encode(t.txid, 'hex') = wanted order by t.id + 0 desc limit 1)
      union all
      select txid, raw, spent, fee, null, null, null, first_seen from mempool_transactions where txid = decode(wanted, 'hex')
      limit 1) found`;
  return new Map(rows.map(transactionRecord).map((record) => [record.txid, record]));
}

/** About how many bytes `transactionsByTxid` would read. It reads none of them. */
export async function transactionBytes(sql: Queryable, txids: readonly Txid[]): Promise<number> {
  const [{ bytes }] = await sql<{ bytes: number }[]>`
    select coalesce(sum(coalesce(
      (select max(length(raw)) from transactions where encode(txid, 'hex') = wanted),
      (select length(raw) from mempool_transactions where txid = decode(wanted, 'hex')))), 0) as bytes
    from unnest(${txids}::text[]) wanted`;
  return bytes;
}

export interface TransactionState {
  readonly txid: Txid;
  readonly state: "confirmed" | "mempool" | "replaced" | "absent";
  readonly confirmation: Confirmation | undefined;
  readonly replacedBy: Txid | undefined;
}

type StateRow = Pick<TransactionRow, "id" | "block_hash" | "block_time"> & { pending: boolean; rival: Txid | null };

/** Where each transaction stands, in the order given. It reads none of their bytes. */
export async function transactionStates(sql: Queryable, txids: readonly Txid[]): Promise<TransactionState[]> {
  const rows = await sql<StateRow[]>`
    select found.*, exists (select from mempool_transactions where txid = decode(wanted, 'hex') offset 0) as pending,
      (select encode(replaced_by, 'hex') from replacements where txid = decode(wanted, 'hex')) as rival
    from unnest(${txids}::text[]) with ordinality w(wanted, n) left join lateral (
      select t.id, b.hash as block_hash, b.time as block_time
      from transactions t join blocks b on b.height = (t.id >> 16)::int
      where encode(t.txid, 'hex') = wanted order by t.id + 0 desc limit 1) found on true
    order by n`;
  return rows.map((row, i) => {
    const confirmation = confirmationOf(row);
    const state = confirmation ? "confirmed" : row.pending ? "mempool" : row.rival ? "replaced" : "absent";
    return { txid: txids[i], state, confirmation, replacedBy: (state === "replaced" && row.rival) || undefined };
  });
}

/** In the order of the positions given. */
export async function transactionsAt(sql: Queryable, positions: readonly number[]): Promise<TransactionRecord[]> {
  const rows = await sql<TransactionRow[]>`
    select t.txid, t.raw, t.spent, t.fee, t.id, b.hash as block_hash, b.time as block_time
    from unnest(${positions}::int8[]) with ordinality p(id, n)
      join transactions t using (id) join blocks b on b.height = (t.id >> 16)::int
    order by p.n`;
  return rows.map(transactionRecord);
}

export function blockTransactions(
  sql: Queryable,
  height: number,
  start: number,
  limit: number,
): Promise<TransactionRecord[]> {
  const positions = Array.from({ length: limit }, (_, i) => txPosition(height, start + i));
  return transactionsAt(
    sql,
    positions.filter((position) => heightOf(position) === height),
  );
}

export interface Outspend {
  readonly txid: Txid;
  readonly vin: number;
  readonly confirmation: Confirmation | undefined;
}

/** What spends the outputs `from` to `to` of a transaction, in the chain or the mempool, by output index. */
export async function outspends(
  sql: Queryable,
  { txid, confirmation }: Pick<TransactionRecord, "txid" | "confirmation">,
  from = 0,
  to: number = 2 ** 31 - 1,
): Promise<Map<number, Outspend>> {
  const rows = await sql<
    (Pick<TransactionRow, "txid" | "id" | "block_hash" | "block_time"> & { vout: number; vin: number })[]
  >`
    select i.prev_vout as vout, i.vin, t.txid, t.id, b.hash as block_hash, b.time as block_time
    from inputs i join transactions t on t.id = i.tx_id join blocks b on b.height = (t.id >> 16)::int
    where i.prev_tx_id = ${confirmation?.position ?? -1} and i.prev_vout between ${from} and ${to}
    union all
    select prev_vout, vin, txid, null, null, null from mempool_inputs
    where prev_txid = ${hashColumn(txid)} and prev_vout between ${from} and ${to}`;
  return new Map(
    rows.map((row) => [row.vout, { txid: txidFromColumn(row.txid), vin: row.vin, confirmation: confirmationOf(row) }]),
  );
}
