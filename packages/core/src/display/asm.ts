/** Scripts as Esplora spells them, which is rust-bitcoin's spelling and not Core's. */
import { toHex } from "../encoding/bytes.ts";
import type { TxInput } from "../encoding/transaction.ts";
import { ScriptCursor } from "../script/instructions.ts";
import { isOpSuccess, Op, opcodeName } from "../script/opcodes.ts";
import { isAnchor, isP2pkh, isP2sh, witnessVersion } from "../script/templates.ts";

function spell(opcode: number): string {
  if (opcode > Op.OP_0 && opcode < Op.OP_PUSHDATA1) return `OP_PUSHBYTES_${opcode}`;
  if (opcode >= Op.OP_1 && opcode <= Op.OP_16) return `OP_PUSHNUM_${opcode - Op.OP_1 + 1}`;
  if (opcode === Op.OP_1NEGATE) return "OP_PUSHNUM_NEG1";
  if (opcode === Op.OP_CHECKLOCKTIMEVERIFY) return "OP_CLTV";
  if (opcode === Op.OP_CHECKSEQUENCEVERIFY) return "OP_CSV";
  return opcodeName(opcode) ?? (opcode === 0xff ? "OP_INVALIDOPCODE" : `OP_RETURN_${opcode}`);
}

const NAMES = Array.from({ length: 256 }, (_, opcode) => spell(opcode));

/** Any bytes give some text. `hex` lets a server use a faster encoder. */
export function esploraAsm(script: Uint8Array, hex: (bytes: Uint8Array) => string = toHex): string {
  const cursor = new ScriptCursor(script);
  let text = "";
  while (cursor.next()) {
    const { data, opcode } = cursor;
    text += cursor.start === 0 ? NAMES[opcode] : ` ${NAMES[opcode]}`;
    if (data.length > 0) text += ` ${hex(data)}`;
  }
  if (!cursor.truncated) return text;
  const lengthBytes = cursor.opcode < Op.OP_PUSHDATA1 ? 0 : 1 << (cursor.opcode - Op.OP_PUSHDATA1);
  // rust-bitcoin puts no space before this one.
  if (cursor.start + 1 + lengthBytes > script.length) return `${text}<unexpected end>`;
  return `${text}${text && " "}${NAMES[cursor.opcode]} <push past end>`;
}

export const ESPLORA_SCRIPT_TYPES = [
  "empty",
  "op_return",
  "p2pk",
  "p2pkh",
  "p2sh",
  "v0_p2wpkh",
  "v0_p2wsh",
  "v1_p2tr",
  "anchor",
  "provably_unspendable",
  "unknown",
] as const;

/** Bare multisig is `unknown`, as it is there. */
export function esploraScriptType(script: Uint8Array): (typeof ESPLORA_SCRIPT_TYPES)[number] {
  const { length } = script;
  const version = witnessVersion(script);
  if (version === 0 && length === 22) return "v0_p2wpkh";
  if (version === 0 && length === 34) return "v0_p2wsh";
  if (version === 1 && length === 34) return "v1_p2tr";
  if (isP2pkh(script)) return "p2pkh";
  if (isP2sh(script)) return "p2sh";
  if (length === 0) return "empty";
  const [first] = script;
  if (first === Op.OP_RETURN) return "op_return";
  if ((length === 35 || length === 67) && first === length - 2 && script[length - 1] === Op.OP_CHECKSIG) return "p2pk";
  if (isAnchor(script)) return "anchor";
  const fails = isOpSuccess(first) || first === Op.OP_VERIF || first === Op.OP_VERNOTIF || first >= Op.OP_CHECKSIGADD;
  return fails ? "provably_unspendable" : "unknown";
}

export interface InnerScripts {
  readonly redeemScript: Uint8Array | undefined;
  /** Of a P2WSH spend, nested or not. */
  readonly witnessScript: Uint8Array | undefined;
  /** Of a taproot script-path spend. */
  readonly tapscript: Uint8Array | undefined;
}

const ANNEX_TAG = 0x50;

/** The scripts that an input reveals in spending `spentScript`. */
export function innerScripts({ script, witness }: TxInput, spentScript: Uint8Array): InnerScripts {
  let redeemScript: Uint8Array | undefined;
  if (isP2sh(spentScript)) {
    const cursor = new ScriptCursor(script);
    while (cursor.next()) redeemScript = cursor.opcode <= Op.OP_PUSHDATA4 ? cursor.data : undefined;
  }
  const program = redeemScript ?? spentScript;
  const version = program.length === 34 ? witnessVersion(program) : -1;
  const items = witness.length - (witness.length > 1 && witness.at(-1)?.[0] === ANNEX_TAG ? 1 : 0);
  return {
    redeemScript,
    witnessScript: version === 0 ? witness.at(-1) : undefined,
    tapscript: version === 1 && !redeemScript && items > 1 ? witness[items - 2] : undefined,
  };
}
