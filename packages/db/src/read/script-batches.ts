/**
 * Look-ups of many scripts or transactions in one statement, and so from one snapshot. Each answers the keys in order,
 * and one that takes a budget stops after the key that uses it up: ask again for the rest. During a bulk load they
 * answer nothing at all.
 */
import { type BlockHash, heightOf, type Txid } from "@assay/core";
import type { Queryable } from "../connection.ts";
import { blockHashFromColumn, type ScriptKey } from "../keys.ts";

/**
 * Confirmed transactions as Postgres sends them: for each, its txid and its height in hex. A wallet's histories hold
 * tens of thousands, and an object for each would cost more than the query. Two lists join as strings do.
 */
export type ConfirmedList = string;

const ENTRY_DIGITS = 72;

export function countOf(list: ConfirmedList): number {
  return list.length / ENTRY_DIGITS;
}

/** Joins what `spell` makes of each entry. */
export function spellList(list: ConfirmedList, spell: (txid: Txid, height: number) => string): string {
  let text = "";
  for (let at = 0; at < list.length; at += ENTRY_DIGITS) {
    text += spell(list.slice(at, at + 64) as Txid, Number.parseInt(list.slice(at + 64, at + ENTRY_DIGITS), 16));
  }
  return text;
}

/** From this length on, a history is worth marking, so that it need not be read again. */
const WORTH_MARKING = 32;

export interface PendingEntry {
  readonly txid: Txid;
  readonly fee: number;
  readonly hasPendingParent: boolean;
}

/** Where a confirmed history ended. While that block is in the chain, nothing up to there can have changed. */
export interface HistoryMark {
  readonly position: number;
  readonly block: BlockHash;
}

export interface HistoryRequest {
  readonly key: ScriptKey;
  /** What the caller has already, and how many transactions that is. */
  readonly known?: { readonly mark: HistoryMark; readonly count: number } | undefined;
}

export interface History {
  /** How many confirmed transactions the script has in all. */
  readonly total: number;
  /** True if `confirmed` follows on from what was known, and false if it starts from the beginning. */
  readonly resumed: boolean;
  /** In chain order. Empty if `total` is over the limit. */
  readonly confirmed: ConfirmedList;
  /** The height at which `confirmed` ends, if that has any. */
  readonly lastHeight: number | undefined;
  /** The end of `confirmed`, if that has any and the history is long. */
  readonly mark: HistoryMark | undefined;
  /** Those with no pending parent first, and then by txid. */
  readonly pending: readonly PendingEntry[];
}

export interface RowLimits {
  /** A script with more confirmed rows than this gets none. */
  readonly each: number;
  readonly budget: number;
}

/** A txid and a number. Packing a script's rows into one value saves most of their cost. */
const ENTRY_SIZE = 40;

function records<Item>(packed: Buffer | null, size: number, read: (record: Buffer) => Item): Item[] {
  if (!packed) return [];
  return Array.from({ length: packed.length / size }, (_, i) => read(packed.subarray(i * size, (i + 1) * size)));
}

const txidOf = (record: Buffer): Txid => record.toString("hex", 0, 32) as Txid;
const int8At = (record: Buffer, at: number): number => record.readUInt32BE(at) * 2 ** 32 + record.readUInt32BE(at + 4);

interface HistoryRow {
  readonly total: number;
  readonly resumed: boolean;
  readonly confirmed: ConfirmedList | null;
  readonly last: number | null;
  readonly last_block: BlockHash | null;
  readonly pending: Buffer | null;
}

export async function scriptHistories(
  sql: Queryable,
  requests: readonly HistoryRequest[],
  { each, budget }: RowLimits,
): Promise<History[]> {
  // A wallet that has just connected knows nothing, and `unnest` fills short lists with nulls.
  const resuming = requests.some(({ known }) => known) ? requests : [];
  // The two indexes give a script's rows in order, and an `order by` in the aggregate would set up a sort for each script.
  const rows = await sql<HistoryRow[]>`
    with asked as materialized (
      select a.*, coalesce((select tx_count from scripts where script_key = a.key), 0) as total,
        coalesce(a.after, -1) >= 0
          and coalesce((select hash from blocks where height = (a.after >> 16)::int) = decode(a.block, 'hex'), false) as resumed,
        array(select txid from mempool_outputs where script_key = a.key
          union all select txid from mempool_inputs where script_key = a.key) as unconfirmed
      from unnest(
        ${requests.map(({ key }) => key)}::uuid[], ${resuming.map(({ known }) => known?.mark.position ?? -1)}::int8[],
        ${resuming.map(({ known }) => known?.mark.block ?? "")}::text[], ${resuming.map(({ known }) => known?.count ?? 0)}::int[]
      ) with ordinality a(key, after, block, known, n)
      where (select indexed from chain_state)),
    costed as (
      select *, case when resumed then after else -1 end as since,
        sum(cardinality(unconfirmed) + case when total > ${each}::int8 then 0 when resumed then total - known else total end)
          over (order by n rows between unbounded preceding and 1 preceding) as spent
      from asked)
    select a.total, a.resumed, c.confirmed, c.last,
      case when a.total >= ${WORTH_MARKING}::int then (select encode(hash, 'hex') from blocks where height = (c.last >> 16)::int) end as last_block,
      case when cardinality(a.unconfirmed) > 0 then (select string_agg(txid || int8send(fee) || boolsend(chained), '' order by chained, txid) from (
        select u.txid, (select fee from mempool_transactions where txid = u.txid), ${hasPendingParent(sql)} as chained
        from (select distinct unnest(a.unconfirmed)) u(txid) offset 0) p) end as pending
    from costed a, lateral (
      select encode(string_agg((select txid from transactions where id = h.tx_id) || int4send((tx_id >> 16)::int), ''), 'hex') as confirmed,
        max(tx_id) as last
      from (select distinct tx_id from (
          (select tx_id from outputs where script_key = a.key and tx_id > a.since order by tx_id)
          union all (select tx_id from inputs where script_key = a.key and tx_id > a.since order by tx_id)) both_sides
        order by tx_id) h
      where a.total between 1 and ${each}::int8) c
    where coalesce(a.spent, 0) < ${budget}::int8
    order by a.n`;
  return rows.map(({ total, resumed, confirmed, last, last_block, pending }) => ({
    total,
    resumed,
    confirmed: confirmed ?? "",
    lastHeight: last === null ? undefined : heightOf(last),
    mark: last !== null && last_block ? { position: last, block: last_block } : undefined,
    pending: records(pending, ENTRY_SIZE + 1, (each) => ({
      txid: txidOf(each),
      fee: int8At(each, 32),
      hasPendingParent: each[ENTRY_SIZE] === 1,
    })),
  }));
}

/** A condition on the mempool transaction `u.txid`. */
export function hasPendingParent(sql: Queryable): ReturnType<Queryable["unsafe"]> {
  return sql`exists (select from mempool_inputs i
    where i.txid = u.txid and exists (select from mempool_transactions where txid = i.prev_txid offset 0) offset 0)`;
}

export interface Balance {
  readonly confirmed: number;
  /** What the mempool adds, or takes away. */
  readonly unconfirmed: number;
}

export async function scriptBalances(sql: Queryable, keys: readonly ScriptKey[]): Promise<Balance[]> {
  return [
    ...(await sql<Balance[]>`
      select coalesce((select balance from scripts where script_key = a.key), 0) as confirmed,
        ((select coalesce(sum(value), 0) from mempool_outputs where script_key = a.key)
          - (select coalesce(sum(value), 0) from mempool_inputs where script_key = a.key))::int8 as unconfirmed
      from unnest(${keys}::uuid[]) with ordinality a(key, n)
      where (select indexed from chain_state) order by a.n`),
  ];
}

export interface UnspentCoin {
  readonly txid: Txid;
  readonly vout: number;
  readonly value: number;
  /** 0 in the mempool. */
  readonly height: number;
}

export interface UnspentCoins {
  /** How many confirmed coins the script has in all. */
  readonly total: number;
  /** In chain order and then the mempool's, without those that the mempool spends. */
  readonly coins: readonly UnspentCoin[];
}

export async function scriptCoins(
  sql: Queryable,
  keys: readonly ScriptKey[],
  { each, budget }: RowLimits,
): Promise<UnspentCoins[]> {
  const rows = await sql<{ total: number; coins: Buffer | null }[]>`
    with asked as materialized (
      select a.*, coalesce((select funded_count - spent_count from scripts where script_key = a.key), 0) as total,
        (select count(*) from mempool_outputs where script_key = a.key) as unconfirmed
      from unnest(${keys}::uuid[]) with ordinality a(key, n) where (select indexed from chain_state)),
    costed as (
      select *, sum(unconfirmed + case when total > ${each}::int8 then 0 else total end)
        over (order by n rows between unbounded preceding and 1 preceding) as spent
      from asked)
    select a.total, (
      select string_agg(txid || int8send(coalesce(tx_id, 0)) || int8send(value) || int4send(vout), '' order by tx_id, txid, vout)
      from (select txid, tx_id, value, vout from utxos where script_key = a.key and a.total between 1 and ${each}::int8
        union all select txid, null, value, vout from mempool_outputs where script_key = a.key) u
      where not exists (select from mempool_inputs where prev_txid = u.txid and prev_vout = u.vout offset 0)) as coins
    from costed a where coalesce(a.spent, 0) < ${budget}::int8 order by a.n`;
  return rows.map(({ total, coins }) => ({
    total,
    coins: records(coins, ENTRY_SIZE + 12, (coin) => ({
      txid: txidOf(coin),
      height: heightOf(int8At(coin, 32)),
      value: int8At(coin, 40),
      vout: coin.readUInt32BE(48),
    })),
  }));
}

export interface RawTransaction {
  readonly raw: Buffer;
  /** Undefined in the mempool. */
  readonly block: { readonly hash: BlockHash; readonly time: number; readonly confirmations: number } | undefined;
}

/** Undefined for each that is in neither the chain nor the mempool. The budget is in bytes. */
export async function rawTransactions(
  sql: Queryable,
  txids: readonly Txid[],
  budget: number,
): Promise<(RawTransaction | undefined)[]> {
  const rows = await sql<{ raw: Buffer | null; hash: Buffer | null; time: number; confirmations: number }[]>`
    with found as (
      select a.n, t.raw, (t.id >> 16)::int as height,
        sum(octet_length(t.raw)) over (order by a.n rows between unbounded preceding and 1 preceding) as spent
      from unnest(${txids}::text[]) with ordinality a(hex, n) left join lateral (
        (select id, raw from transactions where encode(txid, 'hex') = a.hex order by id + 0 desc limit 1)
        union all select null, raw from mempool_transactions where txid = decode(a.hex, 'hex')
        limit 1) t on true
      where (select indexed from chain_state))
    select f.raw, b.hash, b.time, (select height from chain_state) - f.height + 1 as confirmations
    from found f left join lateral (select hash, time from blocks where height = f.height offset 0) b on true
    where coalesce(f.spent, 0) < ${budget}::int8 order by f.n`;
  return rows.map(({ raw, hash, time, confirmations }) =>
    raw ? { raw, block: hash ? { hash: blockHashFromColumn(hash), time, confirmations } : undefined } : undefined,
  );
}

/** The position of each transaction, in the block at its height if one is given. Undefined where it is not there. */
export async function transactionPositions(
  sql: Queryable,
  asked: readonly { readonly txid: Txid; readonly height: number | undefined }[],
): Promise<(number | undefined)[]> {
  const rows = await sql<{ id: number | null }[]>`
    select (select max(id + 0) from transactions where encode(txid, 'hex') = a.hex and a.height in (-1, id >> 16)) as id
    from unnest(${asked.map(({ txid }) => txid)}::text[], ${asked.map(({ height }) => height ?? -1)}::int8[])
      with ordinality a(hex, height, n)
    where (select indexed from chain_state) order by a.n`;
  return rows.map(({ id }) => id ?? undefined);
}
