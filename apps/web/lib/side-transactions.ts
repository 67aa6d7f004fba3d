import { type BlockHash, DecodeError, decodeBlock, equalBytes, merkleTree, type Txid } from "@assay/core";
import type { Queryable } from "@assay/db/read";
import { sideBlockBody } from "@assay/db/read/forks";

const MOST_KEPT = 64;
/** Hashing a full block takes a tenth of a second, so the last few are remembered. */
const kept = new Map<BlockHash, readonly Txid[]>();

/** The txids of a block outside the active chain, coinbase first. Empty if its body never came or does not parse. */
export async function sideTxids(sql: Queryable, hash: BlockHash): Promise<readonly Txid[]> {
  const known = kept.get(hash);
  if (known) return known;
  const raw = await sideBlockBody(sql, hash);
  if (!raw) return [];
  try {
    const { header, transactions } = decodeBlock(raw);
    const txids = transactions.map(({ txid }) => txid);
    // A body that does not match its header may yet be replaced by one that does.
    if (txids.length === 0 || !equalBytes(merkleTree(transactions.map((tx) => tx.hash)).root, header.merkleRoot))
      return txids;
    if (kept.size >= MOST_KEPT) kept.clear();
    kept.set(hash, txids);
    return txids;
  } catch (error) {
    if (error instanceof DecodeError) return [];
    throw error;
  }
}
