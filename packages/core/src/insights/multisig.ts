import { equalBytes, toHex } from "../encoding/bytes.ts";
import type { SignatureCheck } from "../script/context.ts";
import { CONSENSUS_FLAGS, Flag } from "../script/flags.ts";
import { type Instruction, parseScript } from "../script/instructions.ts";
import { decodeScriptNumber } from "../script/number.ts";
import { Op } from "../script/opcodes.ts";
import type { SignatureHasher } from "../script/sighash.ts";
import { parseMultisig } from "../script/templates.ts";
import { verifyInput } from "../script/verify.ts";
import type { MultisigKeys } from "./finding.ts";

export interface Multisig {
  readonly required: number;
  readonly keys: readonly Uint8Array[];
}

/** The number that an instruction pushes, if it pushes one of up to five bytes. */
export function pushedNumber({ opcode, data }: Instruction): number | undefined {
  if (opcode >= Op.OP_1 && opcode <= Op.OP_16) return opcode - Op.OP_1 + 1;
  return opcode <= 5 ? decodeScriptNumber(data, false, 5) : undefined;
}

/** BIP342's two forms: keys counted with OP_CHECKSIGADD, or every key required by OP_CHECKSIGVERIFY. */
function parseTapscriptMultisig(script: Uint8Array): Multisig | undefined {
  const { instructions, truncated } = parseScript(script);
  const counted = instructions.at(-1)?.opcode === Op.OP_NUMEQUAL;
  const body = counted ? instructions.slice(0, -2) : instructions;
  const keys = body.filter((_, i) => i % 2 === 0).map(({ data }) => data);
  if (truncated || keys.length < 2 || body.length % 2 !== 0 || keys.some((key) => key.length !== 32)) return undefined;
  const plainAt = counted ? 0 : keys.length - 1;
  const chained = counted ? Op.OP_CHECKSIGADD : Op.OP_CHECKSIGVERIFY;
  if (!keys.every((_, k) => body[2 * k + 1].opcode === (k === plainAt ? Op.OP_CHECKSIG : chained))) return undefined;
  const required = counted ? (pushedNumber(instructions[body.length]) ?? 0) : keys.length;
  return required >= 1 && required <= keys.length ? { required, keys } : undefined;
}

export function multisigOf(form: MultisigKeys["form"], script: Uint8Array): Multisig | undefined {
  return form === "tapscript" ? parseTapscriptMultisig(script) : parseMultisig(script);
}

/** A signature does not name its key, so this runs the input and notes which ones verified. */
export function keysThatSigned(
  hasher: SignatureHasher,
  index: number,
  keys: readonly Uint8Array[],
): MultisigKeys["keys"] {
  const checks: SignatureCheck[] = [];
  // Old inputs need not meet the encoding rules that came later.
  const flags = CONSENSUS_FLAGS & (Flag.P2SH | Flag.WITNESS | Flag.TAPROOT);
  verifyInput(hasher, index, flags, { enter() {}, step() {}, signature: (check) => void checks.push(check) });
  return keys.map((key) => ({
    key: toHex(key),
    signed: checks.some(({ valid, publicKey }) => valid && equalBytes(publicKey, key)),
  }));
}
