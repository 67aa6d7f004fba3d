/** BIP380's checksum. */
import { UserError } from "../user-error.ts";

const CHARACTERS = "0123456789()[],'/*abcdefgh@:$%{}IJKLMNOPQRSTUVWXYZ&+-.;<=>?!^_|~ijklmnopqrstuvwxyzABCDEFGH`#\"\\ ";
const DIGITS = "qpzry9x8gf2tvdw0s3jn54khce6mua7l";
const GENERATORS = [0xf5dee51989n, 0xa9fdca3312n, 0x1bab10e32dn, 0x3706b1677an, 0x644d626ffdn];
const LENGTH = 8;

function checksumOf(body: string): string {
  let state = 1n;
  const feed = (symbol: number): void => {
    const top = Number(state >> 35n);
    state = ((state & 0x7ffffffffn) << 5n) ^ BigInt(symbol);
    for (const [bit, generator] of GENERATORS.entries()) if ((top >> bit) & 1) state ^= generator;
  };
  for (let start = 0; start < body.length; start += 3) {
    let groups = 0;
    for (let at = start; at < Math.min(start + 3, body.length); at++) {
      const code = CHARACTERS.indexOf(body[at]);
      if (code < 0) throw new UserError(`Character ${at + 1} of the descriptor is not one that descriptors use.`);
      feed(code & 31);
      groups = groups * 3 + (code >> 5);
    }
    feed(groups);
  }
  for (let i = 0; i < LENGTH; i++) feed(0);
  return Array.from({ length: LENGTH }, (_, i) => DIGITS[Number(((state ^ 1n) >> BigInt(35 - 5 * i)) & 31n)]).join("");
}

export function withChecksum(body: string): string {
  return `${body}#${checksumOf(body)}`;
}

/** Checks the checksum, if there is one. The right one is not offered: pasting it would hide the typo. */
export function withoutChecksum(text: string): string {
  const mark = text.indexOf("#");
  const body = mark < 0 ? text : text.slice(0, mark);
  const expected = checksumOf(body);
  if (mark < 0) return body;
  const given = text.slice(mark + 1);
  if (given.length !== LENGTH) {
    throw new UserError(`The descriptor's checksum has ${given.length} characters, but should have ${LENGTH}.`);
  }
  if (given !== expected) throw new UserError("The descriptor has a bad checksum: a character is mistyped.");
  return body;
}
