/** What a PSBT would do, for a person to check before signing or broadcasting. */
import { addressOf } from "../address/encode.ts";
import type { Network } from "../consensus/networks.ts";
import { toHex } from "../encoding/bytes.ts";
import { type Txid, toTxid } from "../encoding/ids.ts";
import { decodeTransaction, outputTotal, type Transaction } from "../encoding/transaction.ts";
import { STANDARD_FLAGS } from "../policy/index.ts";
import { SignatureHasher } from "../script/sighash.ts";
import { parseMultisig, scriptType, witnessVersion } from "../script/templates.ts";
import { verifyInput } from "../script/verify.ts";
import { UserError } from "../user-error.ts";
import { type Psbt, spentOutputs, unsignedTransaction } from "./psbt.ts";

export interface ReviewedOutput {
  readonly address: string | null;
  readonly script: string;
  readonly value: number;
  /** Shown to be the wallet's own by deriving it, never by the PSBT's word. */
  readonly own: boolean;
}

export interface ReviewedInput {
  readonly txid: Txid;
  readonly vout: number;
  readonly address: string | null;
  readonly value: number;
  readonly missingSignatures: number;
}

export interface Review {
  readonly inputs: readonly ReviewedInput[];
  readonly outputs: readonly ReviewedOutput[];
  /** What goes to others. */
  readonly sent: number;
  readonly fee: number;
  readonly lockTime: number;
  readonly warnings: readonly string[];
}

function missingSignatures(psbt: Psbt, index: number): number {
  const input = psbt.getInput(index);
  if (input.finalScriptSig?.length || input.finalScriptWitness?.length || input.tapKeySig) return 0;
  const script = input.witnessScript ?? input.redeemScript;
  const required = (script && parseMultisig(script)?.required) ?? 1;
  return Math.max(0, required - (input.partialSig ?? input.tapScriptSig ?? []).length);
}

export function reviewPsbt(
  psbt: Psbt,
  network: Network,
  isOwn: (script: Uint8Array, index: number) => boolean,
): Review {
  const tx = unsignedTransaction(psbt);
  const spent = spentOutputs(psbt);
  const fee = outputTotal(spent) - outputTotal(tx.outputs);
  if (fee < 0 || tx.outputs.some(({ value }) => value < 0)) {
    throw new UserError("The PSBT pays out more than its inputs hold.");
  }
  const inputs = tx.inputs.map(({ prevHash, prevIndex }, i) => ({
    txid: toTxid(prevHash),
    vout: prevIndex,
    address: addressOf(spent[i].script, network) ?? null,
    value: spent[i].value,
    missingSignatures: missingSignatures(psbt, i),
  }));
  if (new Set(inputs.map(({ txid, vout }) => `${txid}:${vout}`)).size < inputs.length) {
    throw new UserError("The PSBT spends one coin twice.");
  }
  const outputs = tx.outputs.map(({ script, value }, i) => ({
    address: addressOf(script, network) ?? null,
    script: toHex(script),
    value,
    own: isOwn(script, i),
  }));
  const sent = outputTotal(tx.outputs.filter((_, i) => !outputs[i].own));

  const warnings: string[] = [];
  if (fee * 10 > (sent || outputTotal(tx.outputs))) warnings.push("The fee is more than a tenth of the payment.");
  // A taproot signature commits to every input's amount. An older one commits to its own at most.
  const allTaproot = spent.every(({ script }) => witnessVersion(script) === 1);
  if (!allTaproot && spent.length > 1 && spent.some((_, i) => !psbt.getInput(i).nonWitnessUtxo)) {
    warnings.push("The PSBT states its inputs' amounts without proof, so the real fee could be higher.");
  }
  for (const [i, { script, value }] of tx.outputs.entries()) {
    if (value > 0 && /nonstandard|nulldata|witness_unknown/.test(scriptType(script))) {
      warnings.push(`Output ${i} pays an unusual script, and its coins may be lost.`);
    }
  }
  return { inputs, outputs, sent, fee, lockTime: tx.lockTime, warnings };
}

/** The finished transaction, with every script run by our own interpreter. Undefined while signatures are missing. */
export function finishPsbt(psbt: Psbt): Transaction | undefined {
  const spent = spentOutputs(psbt);
  if (spent.some((_, i) => missingSignatures(psbt, i) > 0)) return undefined;
  const copy = psbt.clone();
  for (let i = 0; i < spent.length; i++) {
    const { finalScriptSig, finalScriptWitness } = copy.getInput(i);
    try {
      if (!finalScriptSig?.length && !finalScriptWitness?.length) copy.finalizeIdx(i);
    } catch {
      throw new UserError(
        `Input ${i} cannot be completed from its signatures. Finalize it in the wallet that made it.`,
      );
    }
  }
  const hasher = new SignatureHasher(decodeTransaction(copy.extract()), spent);
  for (let i = 0; i < spent.length; i++) {
    const error = verifyInput(hasher, i, STANDARD_FLAGS);
    if (error) throw new UserError(`The signature of input ${i} is not valid (${error}). Sign the PSBT again.`);
  }
  return hasher.tx;
}
