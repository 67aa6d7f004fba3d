import { type Transaction, type TxOutput, WITNESS_SCALE } from "../encoding/transaction.ts";
import { Flag } from "../script/flags.ts";
import { lastPush, ScriptCursor } from "../script/instructions.ts";
import { MAX_MULTISIG_KEYS } from "../script/interpreter.ts";
import { Op } from "../script/opcodes.ts";
import { isP2sh, witnessVersion } from "../script/templates.ts";

/** A multisig counts as 20, unless `accurate` (BIP16) and its key count is written just before it. */
export function countSigops(script: Uint8Array, accurate: boolean): number {
  // A witness program is two pushes.
  if (script.length === 0 || witnessVersion(script) >= 0) return 0;
  const cursor = new ScriptCursor(script);
  let count = 0;
  for (let previous = -1; cursor.next(); previous = cursor.opcode) {
    if (cursor.opcode === Op.OP_CHECKSIG || cursor.opcode === Op.OP_CHECKSIGVERIFY) count++;
    else if (cursor.opcode === Op.OP_CHECKMULTISIG || cursor.opcode === Op.OP_CHECKMULTISIGVERIFY) {
      count += accurate && previous >= Op.OP_1 && previous <= Op.OP_16 ? previous - Op.OP_1 + 1 : MAX_MULTISIG_KEYS;
    }
  }
  return count;
}

export function legacySigops(tx: Transaction): number {
  let count = 0;
  for (const input of tx.inputs) count += countSigops(input.script, false);
  for (const output of tx.outputs) count += countSigops(output.script, false);
  return count;
}

/** BIP141: witness sigops cost 1, all others 4. Taproot has its own budget and costs nothing here. */
export function sigopCost(tx: Transaction, spent: readonly TxOutput[], flags: number): number {
  let cost = legacySigops(tx) * WITNESS_SCALE;
  if (tx.isCoinbase) return cost;
  for (let i = 0; i < tx.inputs.length; i++) {
    const { script: scriptSig, witness } = tx.inputs[i];
    let script = spent[i].script;
    if (isP2sh(script)) {
      const redeemScript = lastPush(scriptSig);
      if (!redeemScript) continue;
      if (flags & Flag.P2SH) cost += countSigops(redeemScript, true) * WITNESS_SCALE;
      script = redeemScript;
    }
    if (!(flags & Flag.WITNESS) || witnessVersion(script) !== 0) continue;
    if (script.length === 22) cost++;
    else if (script.length === 34 && witness.length > 0) cost += countSigops(witness[witness.length - 1], true);
  }
  return cost;
}
