import { createBase58check } from "@scure/base";
import { sha256 } from "../crypto/hashing.ts";
import { UserError } from "../user-error.ts";

const base58check = createBase58check(sha256);

export function encodeChecked(payload: Uint8Array): string {
  return base58check.encode(payload);
}

export function requireBase58(text: string, what: string): void {
  const at = text.search(/[^1-9A-HJ-NP-Za-km-z]/);
  if (at < 0) return;
  throw new UserError(
    `Character ${at + 1} of the ${what} is mistyped: keys use letters and digits, but not 0, O, I or l.`,
  );
}

/** The library's errors quote their input, so none is passed on, even as a cause. */
export function decodeChecked(text: string, what: string, lengths: readonly number[]): Uint8Array {
  requireBase58(text, what);
  if (!lengths.includes(text.length)) {
    throw new UserError(`The ${what} has ${text.length} characters, but should have ${lengths.join(" or ")}.`);
  }
  try {
    return base58check.decode(text);
  } catch {
    throw new UserError(`The ${what} has a bad checksum: a character is mistyped.`);
  }
}
