import { EMPTY } from "../encoding/bytes.ts";
import { fail } from "./errors.ts";

/** Script numbers are little-endian, with the sign in the top bit. */
export function encodeScriptNumber(value: number): Uint8Array {
  if (value === 0) return EMPTY;
  const bytes: number[] = [];
  for (let rest = Math.abs(value); rest > 0; rest = Math.floor(rest / 256)) bytes.push(rest % 256);
  if (bytes[bytes.length - 1] & 0x80) bytes.push(0);
  if (value < 0) bytes[bytes.length - 1] |= 0x80;
  return Uint8Array.from(bytes);
}

export function decodeScriptNumber(bytes: Uint8Array, requireMinimal = false, maxLength = 4): number {
  if (bytes.length > maxLength) fail("SCRIPTNUM");
  if (bytes.length === 0) return 0;
  const last = bytes.length - 1;
  if (requireMinimal && (bytes[last] & 0x7f) === 0 && (last === 0 || (bytes[last - 1] & 0x80) === 0)) fail("SCRIPTNUM");
  let value = bytes[last] & 0x7f;
  for (let i = last - 1; i >= 0; i--) value = value * 256 + bytes[i];
  return bytes[last] & 0x80 ? 0 - value : value;
}

/** False is zero of any length, negative zero included. */
export function isTrue(bytes: Uint8Array): boolean {
  for (let i = 0; i < bytes.length; i++) if (bytes[i] !== 0) return i < bytes.length - 1 || bytes[i] !== 0x80;
  return false;
}
