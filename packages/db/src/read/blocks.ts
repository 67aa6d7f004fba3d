import { type BlockHash, decodeHeader, type Header } from "@assay/core";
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
