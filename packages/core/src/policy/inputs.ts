import { countSigops } from "../consensus/sigops.ts";
import type { Transaction, TxInput, TxOutput } from "../encoding/transaction.ts";
import { parseScript } from "../script/instructions.ts";
import { MAX_ELEMENT_SIZE, MAX_STACK_SIZE } from "../script/interpreter.ts";
import { encodeScriptNumber } from "../script/number.ts";
import { Op } from "../script/opcodes.ts";
import { annexOf, TAPSCRIPT_LEAF_VERSION } from "../script/taproot.ts";
import { isAnchor, isP2sh, scriptType, witnessVersion } from "../script/templates.ts";

const MAX_P2SH_SIGOPS = 15;
/** BIP54, applied as policy. */
const MAX_LEGACY_SIGOPS = 2500;
const MAX_WITNESS_SCRIPT_SIZE = 3600;
const MAX_WITNESS_ITEMS = 100;
const MAX_WITNESS_ITEM_SIZE = 80;

/** What running a push-only script leaves on top. Undefined if it leaves nothing or would fail. */
function redeemScriptOf({ script }: TxInput): Uint8Array | undefined {
  const { instructions } = parseScript(script);
  const fails = instructions.some(({ opcode, data }) => opcode === Op.OP_RESERVED || data.length > MAX_ELEMENT_SIZE);
  const last = instructions.at(-1);
  if (!last || fails || instructions.length > MAX_STACK_SIZE) return undefined;
  return last.opcode > Op.OP_PUSHDATA4 ? encodeScriptNumber(last.opcode - Op.OP_RESERVED) : last.data;
}

/** The input scripts must be push-only. */
export function hasStandardInputs(tx: Transaction, prevouts: readonly TxOutput[]): boolean {
  let total = 0;
  for (const [i, { script }] of prevouts.entries()) {
    const type = scriptType(script);
    if (type === "nonstandard" || type === "witness_unknown") return false;
    const executed = type === "scripthash" ? redeemScriptOf(tx.inputs[i]) : script;
    if (!executed) return false;
    const sigops = countSigops(executed, true);
    if (type === "scripthash" && sigops > MAX_P2SH_SIGOPS) return false;
    total += sigops;
  }
  return total <= MAX_LEGACY_SIGOPS;
}

export function hasStandardWitness(input: TxInput, { script }: TxOutput): boolean {
  const { witness } = input;
  if (witness.length === 0) return true;
  const nested = isP2sh(script);
  const program = nested ? redeemScriptOf(input) : script;
  if (!program || isAnchor(script) || witnessVersion(program) < 0) return false;
  if (program.length !== 34) return true;

  const last = witness[witness.length - 1];
  const small = (item: Uint8Array): boolean => item.length <= MAX_WITNESS_ITEM_SIZE;
  if (witnessVersion(program) === 0) {
    const items = witness.slice(0, -1);
    return last.length <= MAX_WITNESS_SCRIPT_SIZE && items.length <= MAX_WITNESS_ITEMS && items.every(small);
  }
  if (witnessVersion(program) !== 1 || nested || witness.length === 1) return true;
  if (annexOf(witness) || last.length === 0) return false;
  return (last[0] & 0xfe) !== TAPSCRIPT_LEAF_VERSION || witness.slice(0, -2).every(small);
}
