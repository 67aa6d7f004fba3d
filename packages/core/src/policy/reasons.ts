import { REJECT_CODES, rejectCodeOf } from "../consensus/rejection.ts";

/** Every reason not to relay a transaction, under Bitcoin Core's code. */
export const POLICY_CODES = {
  coinbase: "A coinbase transaction is valid only in its own block.",
  version: "The version is not 1, 2 or 3.",
  "tx-size": "The transaction is over 100,000 virtual bytes.",
  "tx-size-small": "The transaction is under 65 bytes without its witness, so it could pass for part of a merkle tree.",
  "scriptsig-size": "An input's script is over 1,650 bytes.",
  "scriptsig-not-pushonly": "An input's script does more than push data.",
  scriptpubkey: "An output's script follows no standard template, or is a bare multisig of more than three keys.",
  datacarrier: "The OP_RETURN outputs add up to over 100,000 bytes.",
  dust: "An output is worth less than it would cost to spend. Only a transaction that pays no fee may have one.",
  "missing-ephemeral-spends":
    "The transaction spends from an unconfirmed parent but leaves that parent's dust unspent.",
  "non-final": "The lock time has not passed, so the next block cannot include the transaction.",
  "non-BIP68-final": "An input's relative lock has not passed, so the next block cannot include the transaction.",
  "bad-txns-nonstandard-inputs":
    "An input spends a script that follows no standard template, or the inputs check too many signatures outside witnesses.",
  "bad-witness-nonstandard": "A witness is too large, has an annex, or belongs to an input that takes none.",
  "bad-txns-too-many-sigops": "The signature operations cost over 16,000, a fifth of what a block allows.",
  "min relay fee not met": "The fee rate is under the least that nodes relay, by default 0.1 sat/vB.",
  "mempool min fee not met": "The mempool is full, and the fee rate is under what it now takes.",
  "missing-inputs": "One of its coins is already spent in a block, or is not known here.",
  "txn-already-known": "A transaction with this txid and another witness is already in a block.",
  "txn-same-nonwitness-data-in-mempool": "A transaction with this txid and another witness is in the mempool.",
  "insufficient fee": "It does not pay for the transactions that it would replace, and for its own relay besides.",
  "too many potential replacements": "It would replace transactions in over 100 clusters.",
  "replacement-failed": "Miners would not earn more with it than with the transactions that it would replace.",
  "bad-txns-spends-conflicting-tx": "It spends from a transaction that it would replace.",
  "too-large-cluster": "With its unconfirmed relatives, it comes to over 64 transactions or 101,000 virtual bytes.",
  "TRUC-violation":
    "A version 3 transaction is over the size allowed, or has the wrong unconfirmed relatives (BIP431).",
  "mempool-script-verify-flag-failed": "An input's script fails, under the stricter rules that nodes relay by.",
} as const;

export type PolicyCode = keyof typeof POLICY_CODES;

const EXPLANATIONS: ReadonlyMap<string, string> = new Map(Object.entries({ ...REJECT_CODES, ...POLICY_CODES }));

/** One sentence for a policy or consensus reason, with or without its detail in brackets. */
export function explainReason(reason: string): string | undefined {
  return EXPLANATIONS.get(rejectCodeOf(reason));
}
