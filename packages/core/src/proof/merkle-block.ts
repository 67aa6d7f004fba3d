/** BIP37's partial merkle tree, as Core's `gettxoutproof` gives it, for one transaction. */
import { merkleParent } from "../consensus/merkle.ts";
import { type Header, readHeader } from "../encoding/block.ts";
import { DecodeError, equalBytes } from "../encoding/bytes.ts";
import { ByteReader } from "../encoding/reader.ts";
import { ByteWriter } from "../encoding/writer.ts";
import { disprove } from "./inclusion.ts";
import { merkleDepth } from "./merkle-branch.ts";

export interface MerkleBlock {
  readonly header: Header;
  readonly txCount: number;
  readonly index: number;
  /** The leaf and its branch, in wire order, lowest first. */
  readonly leaf: Uint8Array;
  readonly branch: readonly Uint8Array[];
}

/** A block's weight over that of the smallest transaction. */
const MOST_TRANSACTIONS = 16_666;

const hasNode = (txCount: number, level: number, position: number): boolean => position * 2 ** level < txCount;

export function encodeMerkleBlock({ header, txCount, index, leaf, branch }: MerkleBlock): Uint8Array {
  const hashes: Uint8Array[] = [];
  const bits: boolean[] = [];
  const visit = (level: number, position: number): void => {
    const onPath = index >> level === position;
    bits.push(onPath);
    if (level === 0 || !onPath) hashes.push(onPath ? leaf : branch[level]);
    else
      for (const child of [position * 2, position * 2 + 1])
        if (hasNode(txCount, level - 1, child)) visit(level - 1, child);
  };
  visit(branch.length, 0);
  const flags = new Uint8Array(Math.ceil(bits.length / 8));
  for (const [at, bit] of bits.entries()) if (bit) flags[at >> 3] |= 1 << (at & 7);
  const writer = new ByteWriter(640).bytes(header.raw).u32(txCount).compactSize(hashes.length);
  for (const hash of hashes) writer.bytes(hash);
  return writer.varBytes(flags).finish();
}

/**
 * The branch of `leaf`, out of a tree that may match other leaves too. It compares the root with the header's, but the
 * count of transactions is the sender's word: the depth still has to be checked against the coinbase's.
 */
export function decodeMerkleBlock(raw: Uint8Array, leaf: Uint8Array): MerkleBlock {
  const reader = new ByteReader(raw);
  const header = readHeader(reader);
  const txCount = reader.u32();
  const hashes = Array.from({ length: reader.count(32) }, () => reader.bytes(32));
  const flags = reader.varBytes();
  reader.expectEnd("merkle block");
  if (txCount === 0 || txCount > MOST_TRANSACTIONS) throw new DecodeError("no block holds that many transactions");

  const branch: Uint8Array[] = [];
  let [index, bitsUsed, hashesUsed] = [-1, 0, 0];
  const visit = (level: number, position: number): Uint8Array => {
    if (bitsUsed >= flags.length * 8 || hashesUsed >= hashes.length) throw new DecodeError("the tree is cut short");
    const marked = (flags[bitsUsed >> 3] >> (bitsUsed++ & 7)) & 1;
    if (level === 0 || !marked) {
      if (marked && index < 0 && equalBytes(hashes[hashesUsed], leaf)) index = position;
      return hashes[hashesUsed++];
    }
    const left = visit(level - 1, position * 2);
    const paired = hasNode(txCount, level - 1, position * 2 + 1);
    const right = paired ? visit(level - 1, position * 2 + 1) : left;
    if (paired && equalBytes(left, right)) disprove("duplicated-leaf", "the tree repeats its odd last node");
    if (index >> level === position) branch.push((index >> (level - 1)) & 1 ? left : right);
    return merkleParent(left, right);
  };
  const root = visit(merkleDepth(txCount), 0);
  if (hashesUsed < hashes.length || Math.ceil(bitsUsed / 8) < flags.length) {
    throw new DecodeError("the tree has parts left over");
  }
  if (!equalBytes(root, header.merkleRoot)) disprove("bad-branch", "the tree's root is not the header's");
  if (index < 0) disprove("wrong-transaction", "the tree does not hold the transaction");
  return { header, txCount, index, leaf, branch };
}
