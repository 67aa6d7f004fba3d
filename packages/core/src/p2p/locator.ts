import { ancestorAt, type ChainEntry } from "../chain/entry.ts";
import type { BlockHash } from "../encoding/ids.ts";

/** Hashes from `entry` back to genesis, ten in a row and then ever further apart, for a peer to find the last it shares. */
export function blockLocator(entry: ChainEntry): BlockHash[] {
  const hashes: BlockHash[] = [];
  let step = 1;
  for (let at: ChainEntry | undefined = entry; at; ) {
    hashes.push(at.hash);
    if (hashes.length > 10) step *= 2;
    at = at.parent && ancestorAt(at, Math.max(at.height - step, 0));
  }
  return hashes;
}
