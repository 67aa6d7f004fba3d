import { blockSubsidy, buildTransaction, type RejectCode, sha256, type Transaction } from "@assay/core";
import { type OwnedCoin, signPayment } from "./payments.ts";
import type { SimBlock, Simulator } from "./simulator.ts";

/** The ways to spoil a block, each with the code that it must be rejected with. */
export const FAULTS = {
  badSignature: "block-script-verify-flag-failed",
  overpaidCoinbase: "bad-cb-amount",
  doubleSpend: "bad-txns-inputs-missingorspent",
  missingCoin: "bad-txns-inputs-missingorspent",
  overspend: "bad-txns-in-belowout",
  immatureSpend: "bad-txns-premature-spend-of-coinbase",
  lockedTransaction: "bad-txns-nonfinal",
  wrongHeight: "bad-cb-height",
} as const satisfies Record<string, RejectCode>;

export type Fault = keyof typeof FAULTS;

function spoiledTransactions(sim: Simulator, fault: Fault): Transaction[] {
  const move = (coin: OwnedCoin, fee = 0, lockTime = 0): Transaction =>
    signPayment([coin], [{ value: coin.value - fee, wallet: sim.newWallet() }], { lockTime }).tx;
  switch (fault) {
    case "badSignature": {
      // The signature is of the transaction as it was before its lock time changed.
      const { version, inputs, outputs } = move(sim.takeCoin());
      return [buildTransaction({ version, inputs, outputs, lockTime: 1 })];
    }
    case "doubleSpend": {
      const coin = sim.takeCoin();
      return [move(coin), move(coin)];
    }
    case "missingCoin": {
      const coin = sim.takeCoin();
      return [move({ ...coin, prevHash: sha256(coin.prevHash) })];
    }
    case "overspend":
      return [move(sim.takeCoin(), -1)];
    case "immatureSpend":
      if (!sim.tip.reward) throw new Error("the tip has no reward to spend");
      return [move(sim.tip.reward)];
    case "lockedTransaction":
      return [move(sim.takeCoin(), 0, sim.tip.height + 1)];
    default:
      return [];
  }
}

/** Mines an invalid block on the tip and leaves the tip where it was. To build on the block, `checkout` it. */
export function mineInvalid(sim: Simulator, fault: Fault): SimBlock {
  const { tip, pending } = sim;
  sim.checkout(tip);
  const value = blockSubsidy(tip.height + 1, sim.network) + Number(fault === "overpaidCoinbase");
  const block = sim.mine(0, {
    transactions: spoiledTransactions(sim, fault),
    payouts: [{ value, script: sim.newWallet().script }],
    ...(fault === "wrongHeight" && { height: tip.height + 2 }),
  });
  sim.checkout(tip);
  sim.resubmit(pending);
  return block;
}
