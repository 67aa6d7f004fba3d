/** The indexer spells an address for every script it meets, so these two encoders allocate next to nothing. */
import type { Network } from "../consensus/networks.ts";
import { hash256 } from "../crypto/hashing.ts";
import { utf8 } from "../encoding/bytes.ts";
import { isP2pkh, isP2sh, witnessVersion } from "../script/templates.ts";

const BECH32_DIGITS = utf8("qpzry9x8gf2tvdw0s3jn54khce6mua7l");
const BASE58_DIGITS = utf8("123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz");
const BECH32M_CONSTANT = 0x2bc830a3;
const GENERATORS = [0x3b6a57b2, 0x26508e6d, 0x1ea119fa, 0x3d4233dd, 0x2a1462b3];
const FEEDBACK = Int32Array.from({ length: 32 }, (_, top) =>
  GENERATORS.reduce((sum, generator, bit) => ((top >> bit) & 1 ? sum ^ generator : sum), 0),
);

function polymod(checksum: number, digit: number): number {
  return ((checksum & 0x1ffffff) << 5) ^ digit ^ FEEDBACK[checksum >>> 25];
}

/** Where an address is spelled, and a view of it for each length. No address has more than 90 letters. */
const letters = new Uint8Array(90);
const spellings = Array.from({ length: letters.length + 1 }, (_, length) => letters.subarray(0, length));
const ascii = new TextDecoder();

/** BIP173 for version 0, BIP350 for the rest. */
function segwitAddress(prefix: string, version: number, script: Uint8Array): Uint8Array {
  let length = 0;
  let checksum = 1;
  for (let i = 0; i < prefix.length; i++) checksum = polymod(checksum, prefix.charCodeAt(i) >> 5);
  checksum = polymod(checksum, 0);
  for (let i = 0; i < prefix.length; i++) {
    checksum = polymod(checksum, prefix.charCodeAt(i) & 31);
    letters[length++] = prefix.charCodeAt(i);
  }
  letters[length++] = 0x31;
  letters[length++] = BECH32_DIGITS[version];
  checksum = polymod(checksum, version);
  for (let bit = 16; bit < script.length * 8; bit += 5) {
    const at = bit >> 3;
    const digit = (((script[at] << 8) | (at + 1 < script.length ? script[at + 1] : 0)) >> (11 - (bit & 7))) & 31;
    checksum = polymod(checksum, digit);
    letters[length++] = BECH32_DIGITS[digit];
  }
  for (let i = 0; i < 6; i++) checksum = polymod(checksum, 0);
  checksum ^= version === 0 ? 1 : BECH32M_CONSTANT;
  for (let shift = 25; shift >= 0; shift -= 5) letters[length++] = BECH32_DIGITS[(checksum >> shift) & 31];
  return spellings[length];
}

/** The version and the hash, then the checksum. */
const payload = new Uint8Array(new ArrayBuffer(25));
const checked = payload.subarray(0, 21);
const addressLimbs = new Int32Array(12);

/** Returns the number of letters. `limbs` is room to work in: little-endian, of three base-58 digits each. */
function spellBase58(bytes: Uint8Array, limbs: Int32Array, letters: Uint8Array): number {
  let used = 0;
  for (let at = 0; at < bytes.length; at++) {
    let carry = bytes[at];
    for (let i = 0; i < used; i++) {
      carry += limbs[i] << 8;
      limbs[i] = carry % 195_112;
      carry = (carry / 195_112) | 0;
    }
    if (carry > 0) limbs[used++] = carry;
  }
  let length = 0;
  while (length < bytes.length && bytes[length] === 0) letters[length++] = BASE58_DIGITS[0];
  for (let i = used - 1; i >= 0; i--) {
    for (let unit = 3364; unit > 0; unit = (unit / 58) | 0) {
      if (i < used - 1 || limbs[i] >= unit) letters[length++] = BASE58_DIGITS[((limbs[i] / unit) | 0) % 58];
    }
  }
  return length;
}

export function encodeBase58(bytes: Uint8Array): string {
  const codes = new Uint8Array(bytes.length * 2);
  return ascii.decode(codes.subarray(0, spellBase58(bytes, new Int32Array(bytes.length), codes)));
}

function base58Address(prefix: number, script: Uint8Array, hashAt: number): Uint8Array {
  payload[0] = prefix;
  for (let i = 0; i < 20; i++) payload[1 + i] = script[hashAt + i];
  const checksum = hash256(checked);
  for (let i = 0; i < 4; i++) payload[21 + i] = checksum[i];
  return spellings[spellBase58(payload, addressLimbs, letters)];
}

/** `addressOf` as ASCII, in memory that the next call overwrites. */
export function addressCodes(script: Uint8Array, { prefixes }: Network): Uint8Array | undefined {
  const version = witnessVersion(script);
  if (version > 0 || (version === 0 && (script.length === 22 || script.length === 34))) {
    return segwitAddress(prefixes.bech32, version, script);
  }
  if (isP2pkh(script)) return base58Address(prefixes.p2pkh, script, 3);
  return isP2sh(script) ? base58Address(prefixes.p2sh, script, 2) : undefined;
}

/** Undefined for scripts that have no address, pay-to-pubkey and bare multisig among them. */
export function addressOf(script: Uint8Array, network: Network): string | undefined {
  const codes = addressCodes(script, network);
  return codes && ascii.decode(codes);
}
