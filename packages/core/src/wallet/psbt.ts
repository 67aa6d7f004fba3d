/** Partially signed transactions (BIP174, BIP370), as files and text. */
import { base64 } from "@scure/base";
import { Transaction as Psbt } from "@scure/btc-signer";
import { MAX_MONEY } from "../consensus/money.ts";
import { equalBytes, fromHex, startsWith } from "../encoding/bytes.ts";
import { decodeTransaction, type Transaction, type TxOutput } from "../encoding/transaction.ts";
import { explained, readValue } from "../text/clean.ts";
import { UserError } from "../user-error.ts";
import type { KeyOrigin } from "./path.ts";

export { Psbt };

const MAGIC = fromHex("70736274ff");

/** Fields that other signers need are passed on, and any output may be paid. */
export const PSBT_OPTIONS = { allowUnknownOutputs: true, unknown: "ignore", lowR: true } as const;

function bytesOf(file: Uint8Array | string): Uint8Array {
  if (typeof file !== "string" && startsWith(file, MAGIC)) return file;
  const text = explained("the PSBT", () => readValue(file, ["psbt", "hex"]));
  if (!text) throw new UserError("The PSBT is empty.");
  if (/^([0-9a-f]{2})+$/i.test(text)) return fromHex(text);
  if (/^(ur:|B\$)/i.test(text))
    throw new UserError("That is a QR code's text (UR or BBQr). Export the PSBT as a file.");
  if (!text.startsWith("cHNidP8")) throw new UserError("That is not a PSBT, which as text starts with cHNidP8.");
  try {
    return base64.decode(text.padEnd(Math.ceil(text.length / 4) * 4, "="));
  } catch {
    throw new UserError("The PSBT is cut short, or holds characters that are not base64. Copy all of it again.");
  }
}

function decodePsbt(bytes: Uint8Array): Psbt {
  if (!startsWith(bytes, MAGIC)) throw new UserError("That is not a PSBT. It may be a raw transaction.");
  let psbt: Psbt;
  try {
    psbt = Psbt.fromPSBT(Uint8Array.from(bytes), PSBT_OPTIONS);
  } catch {
    throw new UserError("The PSBT is damaged or cut short. Export it again.");
  }
  if (psbt.inputsLength === 0 || psbt.outputsLength === 0) throw new UserError("The PSBT has no inputs or no outputs.");
  return psbt;
}

/** Takes binary, base64 or hex. */
export function readPsbt(file: Uint8Array | string): Psbt {
  return decodePsbt(bytesOf(file));
}

export function formatPsbt(psbt: Psbt): string {
  return base64.encode(psbt.toPSBT());
}

export function samePayment(a: Psbt, b: Psbt): boolean {
  return equalBytes(a.unsignedTx, b.unsignedTx);
}

/**
 * What a signer hands back, joined to `earlier` if that is the same transaction: cosigners sign apart, and some
 * signers strip the coins' details or return a finished transaction in hex.
 */
export function readSigned(file: Uint8Array | string, earlier?: Psbt): Psbt {
  const bytes = bytesOf(file);
  const signed = startsWith(bytes, MAGIC) ? decodePsbt(bytes) : finishedAsPsbt(bytes, earlier);
  if (!earlier || !samePayment(signed, earlier)) return signed;
  try {
    return earlier.clone().combine(signed);
  } catch {
    // The two disagree, as when one key has signed both. The newer stands alone.
    return signed;
  }
}

/** Joins the signatures of copies of one PSBT. */
export function combinePsbts([first, ...rest]: readonly Psbt[]): Psbt {
  if (!first || !rest.every((each) => samePayment(first, each))) {
    throw new UserError("The PSBTs are not copies of one transaction.");
  }
  try {
    return rest.reduce((joined, each) => joined.combine(each), first.clone());
  } catch {
    throw new UserError("The PSBTs disagree on an input's details, as when one key has signed twice.");
  }
}

function finishedAsPsbt(raw: Uint8Array, earlier: Psbt | undefined): Psbt {
  let finished: Psbt;
  try {
    finished = Psbt.fromRaw(raw, PSBT_OPTIONS);
  } catch {
    throw new UserError("That is neither a PSBT nor a transaction.");
  }
  if (earlier && samePayment(finished, earlier)) return finished;
  throw new UserError("That raw transaction is not the one built here. Bring it back as a PSBT, to review its fee.");
}

export function unsignedTransaction(psbt: Psbt): Transaction {
  return decodeTransaction(psbt.unsignedTx);
}

/** The coins that the inputs spend. Reading a PSBT has already checked each full transaction against its txid. */
export function spentOutputs(psbt: Psbt): TxOutput[] {
  return Array.from({ length: psbt.inputsLength }, (_, i) => {
    const { nonWitnessUtxo, witnessUtxo, index = 0 } = psbt.getInput(i);
    const coin = nonWitnessUtxo?.outputs[index] ?? witnessUtxo;
    if (!coin) throw new UserError(`The PSBT does not say what input ${i} spends, so its fee cannot be known.`);
    if (coin.amount < 0 || coin.amount > MAX_MONEY) throw new UserError(`Input ${i} has an impossible amount.`);
    return { value: Number(coin.amount), script: coin.script };
  });
}

export type PsbtInput = ReturnType<Psbt["getInput"]>;
export type KeyFields = Pick<ReturnType<Psbt["getOutput"]>, "bip32Derivation" | "tapBip32Derivation">;

export function isFinalized({ finalScriptSig, finalScriptWitness }: PsbtInput): boolean {
  return Boolean(finalScriptSig?.length || finalScriptWitness?.length);
}

/** Where a PSBT says that a key comes from. */
export interface Claim extends KeyOrigin {
  readonly publicKey: Uint8Array;
}

export function claimsOf({ bip32Derivation = [], tapBip32Derivation = [] }: KeyFields): Claim[] {
  return [
    ...bip32Derivation.map(([publicKey, origin]) => ({ publicKey, ...origin })),
    ...tapBip32Derivation.map(([publicKey, { der }]) => ({ publicKey, ...der })),
  ] as Claim[];
}

export type ListedKey = [{ readonly publicKey: Uint8Array; readonly chainCode: Uint8Array }, KeyOrigin];

/** The library reads and writes a PSBT's extended keys, but has no method that gets or sets them. */
export function globalFields(psbt: Psbt): { xpub?: ListedKey[] } {
  return Reflect.get(psbt, "global");
}
