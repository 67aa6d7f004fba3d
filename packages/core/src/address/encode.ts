/** The indexer spells an address for every script it meets, so these two encoders avoid all intermediate arrays. */
import type { Network } from "../consensus/networks.ts";
import { hash256 } from "../crypto/hashing.ts";
import { allocate } from "../encoding/bytes.ts";
import { isP2pkh, isP2sh, witnessVersion } from "../script/templates.ts";

const BECH32_DIGITS = "qpzry9x8gf2tvdw0s3jn54khce6mua7l";
const BASE58_DIGITS = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
const BECH32M_CONSTANT = 0x2bc830a3;
const GENERATORS = [0x3b6a57b2, 0x26508e6d, 0x1ea119fa, 0x3d4233dd, 0x2a1462b3];
const FEEDBACK = Int32Array.from({ length: 32 }, (_, top) =>
  GENERATORS.reduce((sum, generator, bit) => ((top >> bit) & 1 ? sum ^ generator : sum), 0),
);

function polymod(checksum: number, digit: number): number {
  return ((checksum & 0x1ffffff) << 5) ^ digit ^ FEEDBACK[checksum >>> 25];
}

/** BIP173 for version 0, BIP350 for the rest. */
function segwitAddress(prefix: string, version: number, script: Uint8Array): string {
  const codes: number[] = [];
  let checksum = 1;
  for (let i = 0; i < prefix.length; i++) checksum = polymod(checksum, prefix.charCodeAt(i) >> 5);
  checksum = polymod(checksum, 0);
  for (let i = 0; i < prefix.length; i++) {
    checksum = polymod(checksum, prefix.charCodeAt(i) & 31);
    codes.push(prefix.charCodeAt(i));
  }
  codes.push(0x31, BECH32_DIGITS.charCodeAt(version));
  checksum = polymod(checksum, version);
  for (let bit = 16; bit < script.length * 8; bit += 5) {
    const at = bit >> 3;
    const digit = (((script[at] << 8) | (at + 1 < script.length ? script[at + 1] : 0)) >> (11 - (bit & 7))) & 31;
    checksum = polymod(checksum, digit);
    codes.push(BECH32_DIGITS.charCodeAt(digit));
  }
  for (let i = 0; i < 6; i++) checksum = polymod(checksum, 0);
  checksum ^= version === 0 ? 1 : BECH32M_CONSTANT;
  for (let shift = 25; shift >= 0; shift -= 5) codes.push(BECH32_DIGITS.charCodeAt((checksum >> shift) & 31));
  return String.fromCharCode(...codes);
}

function base58Address(prefix: number, hash: Uint8Array): string {
  const bytes = allocate(25);
  bytes[0] = prefix;
  bytes.set(hash, 1);
  bytes.set(hash256(bytes.subarray(0, 21)).subarray(0, 4), 21);
  return encodeBase58(bytes);
}

export function encodeBase58(bytes: Uint8Array): string {
  // Little-endian limbs of three base-58 digits each.
  const limbs: number[] = [];
  for (const byte of bytes) {
    let carry = byte;
    for (let i = 0; i < limbs.length || carry > 0; i++) {
      carry += i < limbs.length ? limbs[i] << 8 : 0;
      limbs[i] = carry % 195_112;
      carry = (carry / 195_112) | 0;
    }
  }
  const digits: number[] = [];
  for (const limb of limbs) digits.push(limb % 58, ((limb / 58) | 0) % 58, (limb / 3364) | 0);
  while (digits[digits.length - 1] === 0) digits.pop();
  for (let i = 0; bytes[i] === 0; i++) digits.push(0);
  return String.fromCharCode(...digits.reverse().map((digit) => BASE58_DIGITS.charCodeAt(digit)));
}

/** Undefined for scripts that have no address, pay-to-pubkey and bare multisig among them. */
export function addressOf(script: Uint8Array, { prefixes }: Network): string | undefined {
  const version = witnessVersion(script);
  if (version > 0 || (version === 0 && (script.length === 22 || script.length === 34))) {
    return segwitAddress(prefixes.bech32, version, script);
  }
  if (isP2pkh(script)) return base58Address(prefixes.p2pkh, script.subarray(3, 23));
  return isP2sh(script) ? base58Address(prefixes.p2sh, script.subarray(2, 22)) : undefined;
}
