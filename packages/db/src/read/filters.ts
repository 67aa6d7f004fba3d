import type { BlockHash } from "@assay/core";
import { blockFilter } from "@assay/core/filters/block-filter";
import type { Queryable } from "../connection.ts";
import { readBlocksWithCoins, runOfBlocks } from "./stored-blocks.ts";

export interface FilterHeader {
  readonly height: number;
  readonly blockHash: BlockHash;
  /** In display order. */
  readonly header: string;
}

export interface BlockFilter extends Omit<FilterHeader, "header"> {
  readonly filter: Uint8Array;
  /** Known only where the index reaches. */
  readonly header: string | undefined;
}

/** The last that belongs to the active chain. Undefined if filters are not indexed. */
export async function lastFilterHeader(sql: Queryable): Promise<FilterHeader | undefined> {
  const [last] = await sql<FilterHeader[]>`
    select height, encode(block_hash, 'hex') as "blockHash", encode(header, 'hex') as header from block_filters f
    where block_hash = (select hash from blocks where height = f.height) order by height desc limit 1`;
  return last;
}

/** Oldest first, as far as the index reaches. */
export async function filterHeaders(sql: Queryable, start: number, count: number): Promise<FilterHeader[]> {
  return sql<FilterHeader[]>`
    select height, encode(block_hash, 'hex') as "blockHash", encode(header, 'hex') as header from block_filters f
    where height >= ${start}::int8 and height < ${start + count}::int8
      and block_hash = (select hash from blocks where height = f.height)
    order by height`;
}

/** Of blocks, to work filters out from in one request. */
const ON_DEMAND_BYTES = 4_000_000;

/**
 * Oldest first, from the index, or else worked out from the blocks. It gives at least one filter unless `start` is
 * above the tip, but may stop short of `count`. Give it a snapshot.
 */
export async function blockFilters(sql: Queryable, start: number, count: number): Promise<BlockFilter[]> {
  const stored = await sql<BlockFilter[]>`
    select height, encode(block_hash, 'hex') as "blockHash", encode(header, 'hex') as header, filter from block_filters f
    where height >= ${start}::int8 and height < ${start + count}::int8
      and block_hash = (select hash from blocks where height = f.height)
    order by height`;
  if (stored.length > 0) return stored;
  const end = await runOfBlocks(sql, start, Math.min(start + count, 2 ** 31) - 1, ON_DEMAND_BYTES);
  return (await readBlocksWithCoins(sql, start, end)).map(({ height, block, spent }) => ({
    height,
    blockHash: block.header.hash,
    filter: blockFilter(block, spent),
    header: undefined,
  }));
}
