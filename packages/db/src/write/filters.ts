import { wireHash, ZERO_HASH } from "@assay/core";
import { blockFilter, filterHeader } from "@assay/core/filters/block-filter";
import type { Queryable } from "../connection.ts";
import { lastFilterHeader } from "../read/filters.ts";
import { readBlocksWithCoins, runOfBlocks } from "../read/stored-blocks.ts";
import { CopyRows } from "./copy.ts";

const STEP_BYTES = 16_000_000;

/**
 * Within the writer's transaction: drops the filters of blocks that left the chain, and adds those of the next run of
 * blocks up to `tipHeight`. Returns the height reached.
 */
export async function extendFilters(sql: Queryable, tipHeight: number): Promise<number> {
  const last = await lastFilterHeader(sql);
  const start = last ? last.height + 1 : 0;
  await sql`delete from block_filters where height >= ${start}`;
  if (start > tipHeight) return tipHeight;
  const end = await runOfBlocks(sql, start, tipHeight, STEP_BYTES);
  const rows = new CopyRows(["height", "block_hash", "header", "filter"]);
  let header = last ? wireHash(last.header) : ZERO_HASH;
  for (const { height, block, spent } of await readBlocksWithCoins(sql, start, end)) {
    const filter = blockFilter(block, spent);
    header = filterHeader(filter, header);
    rows.row(64 + filter.length).int4(height);
    rows.hash(wireHash(block.header.hash)).hash(header).bytes(filter);
  }
  await rows.copyInto(sql, "block_filters");
  return end;
}
