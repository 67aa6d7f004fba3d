/** How Bitcoin's names become column values, and back. */
import { type BlockHash, type Outpoint, readUint32, type ScriptHash, type Txid } from "@assay/core";

export type ScriptKey = string & { readonly kind: "script key" };

/**
 * The first half of a script hash, as the `uuid` that Postgres stores in 16 bytes. Two scripts with one key would
 * share their totals; finding such a pair takes 2^64 hashes, and validation never relies on the key.
 */
export function scriptKeyOf(hash: ScriptHash): ScriptKey {
  return hash.slice(0, 32) as ScriptKey;
}

/** The key as it comes back in a row, where Postgres adds dashes. */
export function scriptKeyFromColumn(uuid: string): ScriptKey {
  return uuid.replaceAll("-", "") as ScriptKey;
}

/** 52 bits of the txid plus the output index: a third the size of an outpoint to index. Not unique: compare the row. */
export function outpointKey({ prevHash, prevIndex }: Outpoint): number {
  return (readUint32(prevHash, 4) >>> 12) * 2 ** 32 + readUint32(prevHash, 0) + prevIndex;
}

export function hashColumn(hash: Txid | BlockHash): Buffer {
  return Buffer.from(hash, "hex");
}

export function txidFromColumn(column: Buffer): Txid {
  return column.toString("hex") as Txid;
}

export function blockHashFromColumn(column: Buffer): BlockHash {
  return column.toString("hex") as BlockHash;
}

export function chainworkColumn(chainwork: bigint): Buffer {
  return Buffer.from(chainwork.toString(16).padStart(64, "0"), "hex");
}
