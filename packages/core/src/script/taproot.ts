import { taggedHash } from "../crypto/hashing.ts";
import { compareBytes } from "../encoding/bytes.ts";
import { ByteWriter } from "../encoding/writer.ts";

export const TAPSCRIPT_LEAF_VERSION = 0xc0;
const ANNEX_TAG = 0x50;

export function tapLeafHash(script: Uint8Array, leafVersion: number = TAPSCRIPT_LEAF_VERSION): Uint8Array {
  return taggedHash("TapLeaf", new ByteWriter(10).u8(leafVersion).compactSize(script.length).finish(), script);
}

export function tapBranchHash(a: Uint8Array, b: Uint8Array): Uint8Array {
  return compareBytes(a, b) < 0 ? taggedHash("TapBranch", a, b) : taggedHash("TapBranch", b, a);
}

/** Leave `merkleRoot` out for a key with no scripts. */
export function tapTweak(internalKey: Uint8Array, merkleRoot?: Uint8Array): Uint8Array {
  return merkleRoot ? taggedHash("TapTweak", internalKey, merkleRoot) : taggedHash("TapTweak", internalKey);
}

/** BIP341: the last of two or more witness items is an annex if it starts with 0x50. */
export function annexOf(witness: readonly Uint8Array[]): Uint8Array | undefined {
  const last = witness[witness.length - 1];
  return witness.length >= 2 && last.length > 0 && last[0] === ANNEX_TAG ? last : undefined;
}
