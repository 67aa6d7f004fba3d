import { ancestorAt, type ChainEntry } from "../chain/entry.ts";
import type { Header } from "../encoding/block.ts";
import type { Network } from "./networks.ts";

export const TARGET_SPACING = 600;

/** Expands the compact form. Zero stands for every encoding that is negative, zero or over 256 bits. */
export function targetFromBits(bits: number): bigint {
  const target = BigInt(bits & 0x7fffff) << BigInt(8 * ((bits >>> 24) - 3));
  return bits & 0x800000 || target >> 256n ? 0n : target;
}

export function bitsFromTarget(target: bigint): number {
  // One bit is added for the sign, which must stay clear.
  const size = Math.ceil((target.toString(2).length + 1) / 8);
  return target === 0n ? 0 : (Number(target >> BigInt(8 * (size - 3))) | (size << 24)) >>> 0;
}

/** The number of hashes a block at this target is expected to take. */
export function workFromBits(bits: number): bigint {
  const target = targetFromBits(bits);
  return target === 0n ? 0n : (1n << 256n) / (target + 1n);
}

/** As a multiple of mainnet's lowest difficulty, rounded as Core rounds it. */
export function difficultyFromBits(bits: number): number {
  return (0xffff / (bits & 0xffffff)) * 256 ** (29 - (bits >>> 24));
}

export function hasProofOfWork(header: Pick<Header, "hash" | "bits">, network: Network): boolean {
  const target = targetFromBits(header.bits);
  return target > 0n && target <= network.powLimit && BigInt(`0x${header.hash}`) <= target;
}

/** The target that a block dated `time` must state to follow `parent`. */
export function requiredBits(parent: ChainEntry, time: number, network: Network): number {
  const interval = network.retargetInterval;
  if ((parent.height + 1) % interval !== 0) {
    return network.allowsMinDifficulty ? testnetBits(parent, time, network) : parent.bits;
  }
  if (!network.retargets) return parent.bits;

  // The period is measured over 2,015 gaps, not 2,016: the original client's slip is the rule.
  const first = ancestorAt(parent, parent.height + 1 - interval);
  if (!first) throw new Error("a retarget needs every header of the period before it");
  const expected = interval * TARGET_SPACING;
  const actual = Math.min(Math.max(parent.time - first.time, expected / 4), expected * 4);
  // BIP94: the first block of a period always has the real difficulty; the last may have used the 20-minute rule.
  const target = (targetFromBits(network.bip94 ? first.bits : parent.bits) * BigInt(actual)) / BigInt(expected);
  return bitsFromTarget(target > network.powLimit ? network.powLimit : target);
}

function testnetBits(parent: ChainEntry, time: number, network: Network): number {
  const easiest = bitsFromTarget(network.powLimit);
  if (time > parent.time + 2 * TARGET_SPACING) return easiest;
  let at = parent;
  while (at.parent && at.height % network.retargetInterval !== 0 && at.bits === easiest) at = at.parent;
  return at.bits;
}
