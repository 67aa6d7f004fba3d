import { type BlockWithCoins, decodeBlock, decodeCoins, encodeBlock, txPosition } from "@assay/core";
import type { Queryable } from "../connection.ts";

/**
 * Whole blocks of the active chain, rebuilt from our own rows, oldest first. It makes two queries, so give it a snapshot
 * or the writer's transaction, and a range that fits in memory.
 */
export async function readBlocksWithCoins(sql: Queryable, from: number, to: number): Promise<BlockWithCoins[]> {
  const [headers, rows] = await Promise.all([
    sql<{ height: number; header: Buffer; tx_count: number }[]>`
      select height, header, tx_count from blocks where height between ${from} and ${to} order by height`,
    sql<{ raw: Buffer; spent: Buffer }[]>`
      select raw, spent from transactions where id >= ${txPosition(from, 0)} and id < ${txPosition(to + 1, 0)} order by id`,
  ]);
  let next = 0;
  return headers.map(({ height, header, tx_count }) => {
    const own = rows.slice(next, next + tx_count);
    next += tx_count;
    const block = decodeBlock(
      encodeBlock(
        header,
        own.map((row) => row.raw),
      ),
    );
    return { height, block, spent: own.map((row) => decodeCoins(row.spent)) };
  });
}

/** The far end of a run of blocks that starts at `start`, goes no further than `limit` and holds about `bytes`. */
export async function runOfBlocks(sql: Queryable, start: number, limit: number, bytes: number): Promise<number> {
  const step = limit >= start ? 1 : -1;
  const end = start + step * Math.min(Math.abs(limit - start), 2000);
  const [{ blocks }] = await sql<{ blocks: number }[]>`
    select count(*) as blocks from (
      select sum(size) over (order by height * ${step}::int) as total from blocks
      where height between ${Math.min(start, end)} and ${Math.max(start, end)}) run
    where total <= ${bytes}`;
  return start + step * Math.max(blocks - 1, 0);
}
