import { type BlockHash, ByteWriter, decodeHeader, type Header, POSITIONS_PER_BLOCK, type Txid } from "@assay/core";
import type { Queryable } from "../connection.ts";
import { hashColumn } from "../keys.ts";

/** A block of the active chain. */
export interface BlockSummary {
  readonly header: Header;
  readonly height: number;
  readonly medianTime: number;
  readonly chainwork: string;
  readonly txCount: number;
  readonly size: number;
  readonly weight: number;
  readonly sigopCost: number;
  readonly fees: number;
  /** What the coinbase pays out. */
  readonly reward: number;
  readonly scriptsChecked: boolean;
}

type BlockRow = Omit<BlockSummary, "header"> & { header: Buffer };

async function selectBlocks(sql: Queryable, clause: ReturnType<Queryable["unsafe"]>): Promise<BlockSummary[]> {
  const rows = await sql<BlockRow[]>`
    select header, height, median_time as "medianTime", encode(chainwork, 'hex') as chainwork, tx_count as "txCount", size,
      weight, sigop_cost as "sigopCost", fees, reward, scripts_checked as "scriptsChecked"
    from blocks ${clause}`;
  return rows.map((row) => ({ ...row, header: decodeHeader(row.header) }));
}

export async function blockByHash(sql: Queryable, hash: BlockHash): Promise<BlockSummary | undefined> {
  return (await selectBlocks(sql, sql`where hash = ${hashColumn(hash)}`))[0];
}

export async function blockByHeight(sql: Queryable, height: number): Promise<BlockSummary | undefined> {
  return (await selectBlocks(sql, sql`where height = ${height}::int8`))[0];
}

/** Newest first, from `startHeight` or the tip. */
export function recentBlocks(sql: Queryable, limit: number, startHeight: number = 2 ** 31): Promise<BlockSummary[]> {
  return selectBlocks(sql, sql`where height <= ${startHeight}::int8 order by height desc limit ${limit}`);
}

/** In the block's order. Undefined unless the block is in the active chain. */
export async function blockTxids(
  sql: Queryable,
  hash: BlockHash,
  start = 0,
  limit: number = POSITIONS_PER_BLOCK,
): Promise<Txid[] | undefined> {
  const [row] = await sql<{ txids: Txid[] }[]>`
    select array(select encode(txid, 'hex') from transactions where id >= (b.height::int8 << 16) + ${start}
      and id < (b.height::int8 << 16) + least(${start + limit}::int8, b.tx_count) order by id) as txids
    from blocks b where hash = ${hashColumn(hash)}`;
  return row?.txids;
}

/** Undefined unless the block is in the active chain. */
export async function rawBlock(sql: Queryable, hash: BlockHash): Promise<Uint8Array | undefined> {
  const [row] = await sql<{ header: Buffer; count: number; body: Buffer }[]>`
    select header, tx_count as count, (select string_agg(raw, '' order by id) from transactions
      where id >= b.height::int8 << 16 and id < (b.height::int8 + 1) << 16) as body
    from blocks b where hash = ${hashColumn(hash)}`;
  return row && new ByteWriter(row.body.length + 89).bytes(row.header).compactSize(row.count).bytes(row.body).finish();
}

/** Up to `count` headers from `start` on, back to back. */
export async function rawHeaders(sql: Queryable, start: number, count: number): Promise<Uint8Array> {
  const [{ headers }] = await sql<{ headers: Buffer }[]>`
    select coalesce(string_agg(header, '' order by height), '') as headers from blocks
    where height >= ${start}::int8 and height < ${start + count}::int8`;
  return headers;
}

/** Undefined unless the block is in the active chain. `next` is undefined at the tip. */
export async function blockPlace(
  sql: Queryable,
  hash: BlockHash,
): Promise<{ height: number; next: BlockHash | undefined } | undefined> {
  const [row] = await sql<{ height: number; next: BlockHash | null }[]>`
    select height, (select encode(hash, 'hex') from blocks where height = b.height + 1) as next
    from blocks b where hash = ${hashColumn(hash)}`;
  return row && { height: row.height, next: row.next ?? undefined };
}
