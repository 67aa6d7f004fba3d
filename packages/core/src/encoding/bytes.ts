import { bytesToHex, hexToBytes } from "@noble/hashes/utils.js";

/** Bytes or text that do not parse. Every decoder in this package throws this and nothing else. */
export class DecodeError extends Error {
  override readonly name = "DecodeError";
}

export const EMPTY: Uint8Array = new Uint8Array(0);

/** Node's encoder is native. Reached this way, it makes no bundler add a polyfill. */
const NodeBuffer = (
  globalThis as { Buffer?: { from(...range: [ArrayBufferLike, number, number]): { toString(as: "hex"): string } } }
).Buffer;

export function toHex(bytes: Uint8Array): string {
  return NodeBuffer?.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("hex") ?? bytesToHex(bytes);
}

/** Accepts either case. */
export function fromHex(hex: string): Uint8Array {
  try {
    return hexToBytes(hex);
  } catch {
    throw new DecodeError(hex.length % 2 ? "hex has an odd number of digits" : "not hexadecimal");
  }
}

export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

export function startsWith(bytes: Uint8Array, prefix: Uint8Array, at = 0): boolean {
  if (bytes.length - at < prefix.length) return false;
  for (let i = 0; i < prefix.length; i++) if (bytes[at + i] !== prefix[i]) return false;
  return true;
}

/** Lexicographic order: negative, zero or positive. */
export function compareBytes(a: Uint8Array, b: Uint8Array): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) if (a[i] !== b[i]) return a[i] - b[i];
  return a.length - b.length;
}

const SLAB_SIZE = 16_384;
let slab = new ArrayBuffer(SLAB_SIZE);
let slabUsed = 0;

/** Zeroed bytes. Small arrays share a slab, since an ArrayBuffer each costs more than hashing them. */
export function allocate(length: number): Uint8Array {
  if (length > SLAB_SIZE / 8) return new Uint8Array(length);
  if (slabUsed + length > slab.byteLength) {
    slab = new ArrayBuffer(SLAB_SIZE);
    slabUsed = 0;
  }
  slabUsed += length;
  return new Uint8Array(slab, slabUsed - length, length);
}

/** For short stretches. */
export function copyBytes(source: Uint8Array, from: number, length: number): Uint8Array {
  const copy = allocate(length);
  for (let i = 0; i < length; i++) copy[i] = source[from + i];
  return copy;
}

export function concatBytes(parts: readonly Uint8Array[]): Uint8Array {
  let length = 0;
  for (const part of parts) length += part.length;
  const joined = allocate(length);
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

export function readUint32(bytes: Uint8Array, at: number): number {
  return (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;
}

export function utf8(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}
