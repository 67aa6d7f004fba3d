import { isHash, parseBlockHash } from "@assay/core";
import { type BlockSummary, blockByHash, blockByHeight, type Queryable } from "@assay/db/read";
import { numberParam } from "./links.ts";

/** In the active chain. `id` is a hash or a height, as it came in the path. */
export async function findBlock(sql: Queryable, id: string): Promise<BlockSummary | undefined> {
  if (isHash(id)) return blockByHash(sql, parseBlockHash(id));
  const height = numberParam(id);
  return height === undefined ? undefined : blockByHeight(sql, height);
}
