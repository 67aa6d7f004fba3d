import { buildTransaction, EMPTY, type Outpoint, SignatureHasher, type Transaction, type TxOutput } from "@assay/core";
import type { Wallet } from "./wallets.ts";

/** A coin that the simulator can spend. */
export interface OwnedCoin extends Outpoint {
  readonly value: number;
  readonly wallet: Wallet;
}

/** An output to a wallet of the simulator, or to any script. */
export type Payout = { readonly value: number; readonly wallet: Wallet } | TxOutput;

export interface Payment {
  readonly tx: Transaction;
  readonly fee: number;
  readonly spent: readonly OwnedCoin[];
  readonly payouts: readonly Payout[];
  readonly created: readonly OwnedCoin[];
}

export interface SpendOptions {
  readonly version?: number;
  readonly lockTime?: number;
  readonly sequence?: number;
}

/** Signs a transaction of exactly these coins and outputs, whether or not it would be valid. */
export function signPayment(
  spent: readonly OwnedCoin[],
  payouts: readonly Payout[],
  options: SpendOptions = {},
): Payment {
  const { version = 2, lockTime = 0, sequence = 0xfffffffd } = options;
  const outputs = payouts.map((payout) => ({
    value: payout.value,
    script: "wallet" in payout ? payout.wallet.script : payout.script,
  }));
  const blank = spent.map(({ prevHash, prevIndex }) => ({ prevHash, prevIndex, sequence, script: EMPTY, witness: [] }));
  const prevouts = spent.map(({ value, wallet }) => ({ value, script: wallet.script }));
  const hasher = new SignatureHasher(buildTransaction({ version, inputs: blank, outputs, lockTime }), prevouts);
  const inputs = blank.map(({ prevHash, prevIndex }, index) => {
    const { script, witness } = spent[index].wallet.unlock(hasher, index);
    return { prevHash, prevIndex, sequence, script, witness };
  });
  const tx = buildTransaction({ version, inputs, outputs, lockTime });
  const prevHash = Uint8Array.from(tx.hash);
  const created = payouts.flatMap((payout, prevIndex) =>
    "wallet" in payout ? [{ prevHash, prevIndex, value: payout.value, wallet: payout.wallet }] : [],
  );
  return { tx, fee: totalOf(spent) - totalOf(outputs), spent, payouts, created };
}

export function totalOf(items: readonly { readonly value: number }[]): number {
  return items.reduce((sum, { value }) => sum + value, 0);
}
