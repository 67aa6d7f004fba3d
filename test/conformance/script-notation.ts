/** The notation of Core's JSON vectors. */
import { concatBytes, Flag, fromHex, Op, pushData, utf8 } from "@assay/core";

const ALIASES = { OP_NOP2: Op.OP_CHECKLOCKTIMEVERIFY, OP_NOP3: Op.OP_CHECKSEQUENCEVERIFY };
const missing = (what) => {
  throw new Error(`The vectors use ${what}, which is unknown.`);
};

function numberPush(value) {
  if (value === -1n || (value >= 1n && value <= 16n)) return Uint8Array.of(Op.OP_1 - 1 + Number(value));
  const bytes = [];
  for (let rest = value < 0n ? -value : value; rest > 0n; rest >>= 8n) bytes.push(Number(rest & 255n));
  if (bytes.at(-1) & 0x80) bytes.push(0);
  if (value < 0n) bytes[bytes.length - 1] |= 0x80;
  return pushData(Uint8Array.from(bytes));
}

function word(text) {
  if (/^-?\d+$/.test(text)) return numberPush(BigInt(text));
  if (text.startsWith("0x")) return fromHex(text.slice(2));
  if (text.startsWith("'")) return pushData(utf8(text.slice(1, -1)));
  const name = text.startsWith("OP_") ? text : `OP_${text}`;
  return Uint8Array.of(Op[name] ?? ALIASES[name] ?? missing(name));
}

export const assemble = (text) => concatBytes(text.split(/\s+/).filter(Boolean).map(word));

export const flagsNamed = (text) =>
  text
    .split(",")
    .filter((name) => name && name !== "NONE")
    .reduce((flags, name) => flags | (Flag[name] ?? missing(name)), 0);
