import { schnorr, secp256k1 } from "@noble/curves/secp256k1.js";
import { bytesToNumberBE } from "@noble/curves/utils.js";
import { concatBytes, equalBytes } from "../encoding/bytes.ts";

/** The three curve operations consensus needs. None throws: a malformed key or signature is simply false. */
export interface Signatures {
  /** `signature` is r ‖ s, with either S. The key may be compressed, uncompressed or hybrid. */
  verifyEcdsa(signature: Uint8Array, hash: Uint8Array, publicKey: Uint8Array): boolean;
  /** BIP340. */
  verifySchnorr(signature: Uint8Array, message: Uint8Array, publicKey: Uint8Array): boolean;
  /** BIP341: whether `output`, with this parity, is `internal` + `tweak`·G. */
  verifyTweak(output: Uint8Array, parity: number, internal: Uint8Array, tweak: Uint8Array): boolean;
}

/** A hybrid key is an uncompressed one whose first byte, 6 or 7, must also state the parity of y. */
function withoutHybridPrefix(key: Uint8Array): Uint8Array {
  const hybrid = key.length === 65 && key[0] === 6 + (key[64] & 1);
  return hybrid ? concatBytes([Uint8Array.of(4), key.subarray(1)]) : key;
}

function orFalse(check: () => boolean): boolean {
  try {
    return check();
  } catch {
    return false;
  }
}

export const portableSignatures: Signatures = {
  verifyEcdsa: (signature, hash, key) =>
    orFalse(() => secp256k1.verify(signature, hash, withoutHybridPrefix(key), { prehash: false, lowS: false })),
  verifySchnorr: (signature, message, key) => orFalse(() => schnorr.verify(signature, message, key)),
  verifyTweak: (output, parity, internal, tweak) =>
    orFalse(() => {
      const offset = secp256k1.Point.BASE.multiplyUnsafe(bytesToNumberBE(tweak));
      const sum = schnorr.utils.lift_x(bytesToNumberBE(internal)).add(offset).toBytes(true);
      return sum[0] === 2 + parity && equalBytes(sum.subarray(1), output);
    }),
};

let active = portableSignatures;

/** Chooses the implementation for this thread. All give the same results. */
export function setSignatures(implementation: Signatures): void {
  active = implementation;
}

export function signatures(): Signatures {
  return active;
}
