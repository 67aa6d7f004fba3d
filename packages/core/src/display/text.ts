/** Bytes from the chain as text that can do no harm to what surrounds it. */
import { concatBytes } from "../encoding/bytes.ts";
import { parseScript } from "../script/instructions.ts";
import { Op } from "../script/opcodes.ts";

const UTF8 = new TextDecoder("utf-8", { ignoreBOM: true });
/** Controls, direction overrides and other invisible characters, but not the joiners that emoji and Persian need. */
const INVISIBLE = /(?![\u200c\u200d])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

/** Spells each invisible character by its code point, as `⟨U+202E⟩`. */
export function visibleText(text: string): string {
  return text.replace(
    INVISIBLE,
    (found) => `⟨U+${(found.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0")}⟩`,
  );
}

/** What an OP_RETURN script pushes, joined. Undefined for any other script. */
export function opReturnData(script: Uint8Array): Uint8Array | undefined {
  if (script[0] !== Op.OP_RETURN) return undefined;
  const { instructions, truncated } = parseScript(script.subarray(1));
  return truncated ? script.subarray(1) : concatBytes(instructions.map(({ data }) => data));
}

/** Undefined for bytes that are not UTF-8, or are mostly control characters. */
export function asText(bytes: Uint8Array): string | undefined {
  const text = UTF8.decode(bytes);
  const controls = text.match(/\p{Cc}/gu)?.length ?? 0;
  return text === "" || text.includes("\ufffd") || controls * 2 > text.length ? undefined : visibleText(text);
}

/** The readable stretches of a coinbase script. Anyone can write any name there. */
export function minerTag(script: Uint8Array): string {
  // A push's length is often a printable byte, so a script that parses is read push by push.
  const { instructions, truncated } = parseScript(script);
  const wellFormed = !truncated && instructions.every(({ opcode }) => opcode <= Op.OP_16);
  const parts = wellFormed
    ? instructions.map(({ data }) => data)
    : [script.subarray(script[0] <= 4 ? script[0] + 1 : 0)];
  const runs = parts.flatMap((part) => UTF8.decode(part).match(/[^\p{Cc}\ufffd]{5,}/gu) ?? []);
  return visibleText(runs.join(" ").trim());
}
