import { type MerkleTree, merkleParent } from "../consensus/merkle.ts";
import { equalBytes } from "../encoding/bytes.ts";

/** The number of hashes in a branch of a block with this many transactions. */
export function merkleDepth(transactionCount: number): number {
  return transactionCount <= 1 ? 0 : 32 - Math.clz32(transactionCount - 1);
}

/** The siblings on the way from leaf `index` to the root, lowest first. */
export function merkleBranch(tree: Pick<MerkleTree, "levels">, index: number): Uint8Array[] {
  return tree.levels.slice(0, -1).map((level, depth) => level[Math.min((index >> depth) ^ 1, level.length - 1)]);
}

/** The leaf and each node above it, ending with the root that the branch leads to. */
export function merklePath(leaf: Uint8Array, index: number, branch: readonly Uint8Array[]): Uint8Array[] {
  const path = [leaf];
  for (const [depth, sibling] of branch.entries()) {
    path.push((index >> depth) & 1 ? merkleParent(sibling, path[depth]) : merkleParent(path[depth], sibling));
  }
  return path;
}

/**
 * Whether the branch puts `leaf` at `index` under `root`. It refuses an index with bits to spare, and a position that
 * exists only as the copy of an odd last node. It cannot tell a leaf from an inner node: that takes the tree's depth.
 */
export function verifyMerkleBranch(
  leaf: Uint8Array,
  index: number,
  branch: readonly Uint8Array[],
  root: Uint8Array,
): boolean {
  if (!Number.isInteger(index) || index < 0 || branch.length > 30 || index >= 2 ** branch.length) return false;
  if (leaf.length !== 32 || branch.some((sibling) => sibling.length !== 32)) return false;
  const path = merklePath(leaf, index, branch);
  if (branch.some((sibling, depth) => (index >> depth) & 1 && equalBytes(sibling, path[depth]))) return false;
  return equalBytes(path[branch.length], root);
}
