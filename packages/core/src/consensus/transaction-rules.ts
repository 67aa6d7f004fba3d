import { equalBytes, readUint32, toHex } from "../encoding/bytes.ts";
import {
  outputTotal,
  SEQUENCE_FINAL,
  spendsNothing,
  type Transaction,
  type TxInput,
  type TxOutput,
  WITNESS_SCALE,
} from "../encoding/transaction.ts";
import {
  LOCKTIME_THRESHOLD,
  SEQUENCE_DISABLED,
  SEQUENCE_IN_TIME,
  SEQUENCE_TIME_UNIT,
  SEQUENCE_VALUE,
} from "../script/lock-checks.ts";
import { MAX_MONEY } from "./money.ts";
import { reject } from "./rejection.ts";

export const MAX_BLOCK_WEIGHT = 4_000_000;
export const COINBASE_MATURITY = 100;

/** An unspent output, with what the rules need to know of its origin. */
export interface Coin extends TxOutput {
  readonly height: number;
  readonly coinbase: boolean;
}

/** The rules that need only the transaction. */
export function checkTransaction(tx: Transaction): void {
  if (tx.inputs.length === 0) reject("bad-txns-vin-empty");
  if (tx.outputs.length === 0) reject("bad-txns-vout-empty");
  if (tx.strippedSize * WITNESS_SCALE > MAX_BLOCK_WEIGHT) reject("bad-txns-oversize");

  // CVE-2010-5139.
  let total = 0;
  for (const { value } of tx.outputs) {
    if (value < 0) reject("bad-txns-vout-negative");
    if (value > MAX_MONEY) reject("bad-txns-vout-toolarge");
    total += value;
    if (total > MAX_MONEY) reject("bad-txns-txouttotal-toolarge");
  }

  // CVE-2018-17144.
  if (hasDuplicateInputs(tx.inputs)) reject("bad-txns-inputs-duplicate");

  if (tx.isCoinbase) {
    const length = tx.inputs[0].script.length;
    if (length < 2 || length > 100) reject("bad-cb-length");
  } else if (tx.inputs.some(spendsNothing)) reject("bad-txns-prevout-null");
}

function hasDuplicateInputs(inputs: readonly TxInput[]): boolean {
  if (inputs.length <= 8) {
    for (let i = 1; i < inputs.length; i++) {
      const { prevHash, prevIndex } = inputs[i];
      for (let j = 0; j < i; j++)
        if (inputs[j].prevIndex === prevIndex && equalBytes(inputs[j].prevHash, prevHash)) return true;
    }
    return false;
  }
  // Whole outpoints are compared only when two short fingerprints agree, which is rare.
  const fingerprints = new Set<number>();
  for (const input of inputs) fingerprints.add((readUint32(input.prevHash, 0) + input.prevIndex) | 0);
  if (fingerprints.size === inputs.length) return false;
  return new Set(inputs.map((input) => toHex(input.prevHash) + input.prevIndex)).size < inputs.length;
}

/** Whether the lock time allows a block at `height`. `cutoff` is the time that it is compared with. */
export function isFinal(tx: Transaction, height: number, cutoff: number): boolean {
  if (tx.lockTime === 0 || tx.lockTime < (tx.lockTime < LOCKTIME_THRESHOLD ? height : cutoff)) return true;
  return tx.inputs.every((input) => input.sequence === SEQUENCE_FINAL);
}

/** BIP68, for a block at `height`. `medianTimeAt` gives the median time past of an earlier block of the same chain. */
export function meetsSequenceLocks(
  tx: Transaction,
  spent: readonly Coin[],
  height: number,
  medianTimeAt: ((height: number) => number) | undefined,
): boolean {
  if (tx.version < 2) return true;
  for (let i = 0; i < tx.inputs.length; i++) {
    const sequence = tx.inputs[i].sequence;
    if (sequence & SEQUENCE_DISABLED) continue;
    const lock = sequence & SEQUENCE_VALUE;
    if (!(sequence & SEQUENCE_IN_TIME)) {
      if (spent[i].height + lock > height) return false;
    } else if (medianTimeAt) {
      const since = medianTimeAt(Math.max(spent[i].height - 1, 0));
      if (since + lock * SEQUENCE_TIME_UNIT > medianTimeAt(height - 1)) return false;
    }
  }
  return true;
}

/** Maturity and amounts, for a block at `height`. Returns the fee. */
export function checkInputs(tx: Transaction, spent: readonly Coin[], height: number): number {
  let total = 0;
  for (const coin of spent) {
    if (coin.coinbase && height - coin.height < COINBASE_MATURITY) reject("bad-txns-premature-spend-of-coinbase");
    total += coin.value;
    if (coin.value < 0 || total > MAX_MONEY) reject("bad-txns-inputvalues-outofrange");
  }
  const fee = total - outputTotal(tx.outputs);
  return fee < 0 ? reject("bad-txns-in-belowout") : fee;
}
