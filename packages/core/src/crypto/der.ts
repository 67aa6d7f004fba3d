import { allocate, compareBytes, fromHex } from "../encoding/bytes.ts";

export const CURVE_ORDER: Uint8Array = fromHex("fffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141");
const HALF_ORDER = fromHex("7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0");

/** BIP66. `signature` includes its hash type byte. */
export function isStrictDer(signature: Uint8Array): boolean {
  const size = signature.length;
  if (size < 9 || size > 73 || signature[0] !== 0x30 || signature[1] !== size - 3) return false;
  const rLength = signature[3];
  if (5 + rLength >= size) return false;
  const sLength = signature[5 + rLength];
  if (rLength + sLength + 7 !== size) return false;
  return isStrictInteger(signature, 4, rLength) && isStrictInteger(signature, 6 + rLength, sLength);
}

function isStrictInteger(der: Uint8Array, at: number, length: number): boolean {
  if (der[at - 2] !== 2 || length === 0 || der[at] & 0x80) return false;
  return length === 1 || der[at] !== 0 || (der[at + 1] & 0x80) !== 0;
}

/**
 * r ‖ s from the loose DER that OpenSSL accepted before BIP66: the outer length and trailing bytes are ignored, and
 * lengths and integers may be padded. Reads up to `end`. Undefined if it cannot be read or an integer exceeds 32 bytes.
 */
export function parseLaxDer(der: Uint8Array, end: number = der.length): Uint8Array | undefined {
  if (end < 2 || der[0] !== 0x30) return undefined;
  let at = der[1] & 0x80 ? 2 + der[1] - 0x80 : 2;
  const compact = allocate(64);
  for (let fieldEnd = 32; fieldEnd <= 64; fieldEnd += 32) {
    if (at + 2 > end || der[at] !== 2) return undefined;
    let length = der[at + 1];
    at += 2;
    if (length & 0x80) {
      const lengthEnd = at + length - 0x80;
      if (lengthEnd > end) return undefined;
      for (length = 0; at < lengthEnd; at++) length = length * 256 + der[at];
    }
    if (length > end - at) return undefined;
    for (; length > 0 && der[at] === 0; at++) length--;
    if (length > 32) return undefined;
    for (; length > 0; length--) compact[fieldEnd - length] = der[at++];
  }
  return compact;
}

/** Like Core, this does not call a signature high when r or s is out of range: it just never verifies. */
export function hasHighS(compact: Uint8Array): boolean {
  const s = compact.subarray(32);
  if (compareBytes(s, HALF_ORDER) <= 0) return false;
  return compareBytes(s, CURVE_ORDER) < 0 && compareBytes(compact.subarray(0, 32), CURVE_ORDER) < 0;
}
