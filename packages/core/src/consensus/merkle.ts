import { hash256Parts } from "../crypto/hashing.ts";
import { equalBytes } from "../encoding/bytes.ts";
import { ZERO_HASH } from "../encoding/ids.ts";

export interface MerkleTree {
  readonly root: Uint8Array;
  /** Every level, from the leaves up to the root. */
  readonly levels: readonly (readonly Uint8Array[])[];
  /**
   * CVE-2012-2459: an odd node is paired with itself, so repeating the last transactions gives the same root.
   * True if two real siblings are equal.
   */
  readonly mutated: boolean;
}

export function merkleParent(left: Uint8Array, right: Uint8Array): Uint8Array {
  return hash256Parts([left, right]);
}

export function merkleTree(leaves: readonly Uint8Array[]): MerkleTree {
  const levels = [leaves];
  let level = leaves;
  let mutated = false;
  while (level.length > 1) {
    const parents: Uint8Array[] = [];
    for (let i = 0; i < level.length; i += 2) {
      const paired = i + 1 < level.length;
      if (paired && equalBytes(level[i], level[i + 1])) mutated = true;
      parents.push(merkleParent(level[i], level[paired ? i + 1 : i]));
    }
    levels.push(parents);
    level = parents;
  }
  return { root: level[0] ?? ZERO_HASH, levels, mutated };
}
