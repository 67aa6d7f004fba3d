/**
 * Byte order changes here and nowhere else. A hash held as bytes is in wire order, as SHA-256 gives it;
 * a hash held as text is in display order, which is the reverse.
 */
import { allocate, DecodeError, fromHex, toHex } from "./bytes.ts";

export type Txid = string & { readonly kind: "txid" };
export type BlockHash = string & { readonly kind: "block hash" };
/** SHA-256 of an output script as plain, unreversed hex: the form Esplora uses. Electrum reverses it. */
export type ScriptHash = string & { readonly kind: "script hash" };

export const ZERO_HASH: Uint8Array = new Uint8Array(32);

export function reverseBytes(bytes: Uint8Array): Uint8Array {
  const reversed = allocate(bytes.length);
  for (let i = 0, j = bytes.length - 1; j >= 0; i++, j--) reversed[i] = bytes[j];
  return reversed;
}

export function displayHash(wire: Uint8Array): string {
  return toHex(reverseBytes(wire));
}

export function wireHash(display: string): Uint8Array {
  return reverseBytes(fromHex(parseHash(display, "hash")));
}

export function toTxid(wire: Uint8Array): Txid {
  return displayHash(wire) as Txid;
}

export function toBlockHash(wire: Uint8Array): BlockHash {
  return displayHash(wire) as BlockHash;
}

export function isHash(text: string): boolean {
  return /^[0-9a-fA-F]{64}$/.test(text);
}

function parseHash(text: string, what: string): string {
  if (!isHash(text)) throw new DecodeError(`a ${what} is 64 hexadecimal digits`);
  return text.toLowerCase();
}

export function parseTxid(text: string): Txid {
  return parseHash(text, "txid") as Txid;
}

export function parseBlockHash(text: string): BlockHash {
  return parseHash(text, "block hash") as BlockHash;
}

export function parseScriptHash(text: string): ScriptHash {
  return parseHash(text, "script hash") as ScriptHash;
}
