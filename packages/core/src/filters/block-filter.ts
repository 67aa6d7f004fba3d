/** BIP158's basic filter: a Golomb-coded set of the scripts that a block pays and spends. */
import { hash256, hash256Parts } from "../crypto/hashing.ts";
import type { Block } from "../encoding/block.ts";
import { compareBytes, DecodeError, equalBytes } from "../encoding/bytes.ts";
import { type BlockHash, wireHash } from "../encoding/ids.ts";
import { ByteReader } from "../encoding/reader.ts";
import { ByteWriter } from "../encoding/writer.ts";
import { Op } from "../script/opcodes.ts";
import { sipHash } from "./siphash.ts";

/** BIP158's P and M. */
const REMAINDER_BITS = 19;
const FALSE_POSITIVE_ODDS = 784_931;

/** Sorted. */
function hashedSet(scripts: readonly Uint8Array[], count: number, blockHash: BlockHash): Float64Array {
  const key = wireHash(blockHash);
  const range = BigInt(count * FALSE_POSITIVE_ODDS);
  return Float64Array.from(scripts, (script) => Number((sipHash(key, script) * range) >> 64n)).sort();
}

/** `spent` is the coins of each transaction's inputs. The coinbase's entry is ignored. */
export function blockFilter(block: Block, spent: readonly (readonly { script: Uint8Array }[])[]): Uint8Array {
  const paid = block.transactions.flatMap((tx) => tx.outputs).filter(({ script }) => script[0] !== Op.OP_RETURN);
  const scripts = [...paid, ...spent.slice(1).flat()]
    .map(({ script }) => script)
    .sort(compareBytes)
    .filter((script, i, all) => script.length > 0 && !(i > 0 && equalBytes(script, all[i - 1])));

  const writer = new ByteWriter(scripts.length * 3 + 9).compactSize(scripts.length);
  let [pending, pendingBits, last] = [0, 0, 0];
  const write = (value: number, bits: number): void => {
    pending = (pending << bits) | value;
    for (pendingBits += bits; pendingBits >= 8; pendingBits -= 8) writer.u8(pending >>> (pendingBits - 8));
  };
  for (const value of hashedSet(scripts, scripts.length, block.header.hash)) {
    const gap = value - last;
    last = value;
    for (let quotient = Math.floor(gap / 2 ** REMAINDER_BITS); quotient > 0; quotient--) write(1, 1);
    write(gap % 2 ** REMAINDER_BITS, REMAINDER_BITS + 1);
  }
  if (pendingBits > 0) write(0, 8 - pendingBits);
  return writer.finish();
}

/** Whether the block may touch one of the scripts. It is never wrongly false, and wrongly true once in 784,931 for each. */
export function filterMatches(filter: Uint8Array, blockHash: BlockHash, scripts: readonly Uint8Array[]): boolean {
  const reader = new ByteReader(filter);
  const count = reader.count(2);
  const wanted = hashedSet(scripts, count, blockHash);
  let at = reader.offset * 8;
  const bit = (): number => {
    if (at >= filter.length * 8) throw new DecodeError("the filter is cut short");
    return (filter[at >> 3] >> (7 - (at++ & 7))) & 1;
  };
  for (let i = 0, value = 0, next = 0; i < count && next < wanted.length; i++) {
    while (bit()) value += 2 ** REMAINDER_BITS;
    for (let place = REMAINDER_BITS - 1; place >= 0; place--) value += bit() << place;
    while (wanted[next] < value) next++;
    if (wanted[next] === value) return true;
  }
  return false;
}

/** BIP157: commits to this filter and all before it. In wire order; the one before the genesis block's is all zeros. */
export function filterHeader(filter: Uint8Array, previous: Uint8Array): Uint8Array {
  return hash256Parts([hash256(filter), previous]);
}
