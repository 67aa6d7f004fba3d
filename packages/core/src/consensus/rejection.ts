import { SCRIPT_ERRORS, type ScriptError } from "../script/errors.ts";

/** Every reason to refuse a block, under Bitcoin Core's code, with its meaning. */
export const REJECT_CODES = {
  "high-hash": "The block's hash is above its target.",
  "bad-diffbits": "The target is not the one the chain requires.",
  "time-too-old": "The time is not after the median of the previous eleven blocks.",
  "time-too-new": "The time is more than two hours in the future.",
  "time-timewarp-attack": "The first block of a difficulty period is dated over ten minutes before its parent.",
  "bad-version": "The block's version was retired by a soft fork.",
  "prev-blk-not-found": "The parent block is unknown.",
  "bad-prevblk": "The block builds on an invalid block.",
  "duplicate-invalid": "The block is already known to be invalid.",
  "bad-signet-blksig": "The block does not solve the signet's challenge.",
  "bad-txnmrklroot": "The transactions do not match the merkle root.",
  "bad-txns-duplicate": "Transactions are repeated in a way that leaves the merkle root unchanged.",
  "bad-blk-length": "The block is empty, or over 1 MB without its witnesses.",
  "bad-blk-weight": "The block weighs over 4 million units.",
  "bad-blk-sigops": "The block's signature operations cost over 80,000.",
  "bad-cb-missing": "The first transaction is not a coinbase.",
  "bad-cb-multiple": "The block has more than one coinbase.",
  "bad-cb-length": "The coinbase script is not 2 to 100 bytes long.",
  "bad-cb-height": "The coinbase does not start with the block's height.",
  "bad-cb-amount": "The coinbase claims more than the subsidy and fees.",
  "bad-witness-nonce-size": "The coinbase witness is not one item of 32 bytes.",
  "bad-witness-merkle-match": "The witnesses do not match the coinbase's commitment.",
  "unexpected-witness": "The block has witnesses but no commitment to them.",
  "bad-txns-vin-empty": "A transaction has no inputs.",
  "bad-txns-vout-empty": "A transaction has no outputs.",
  "bad-txns-oversize": "A transaction is over 1 MB without its witnesses.",
  "bad-txns-vout-negative": "An output's amount is negative.",
  "bad-txns-vout-toolarge": "An output's amount is over 21 million bitcoins.",
  "bad-txns-txouttotal-toolarge": "A transaction's outputs add up to over 21 million bitcoins.",
  "bad-txns-inputs-duplicate": "A transaction spends the same coin twice.",
  "bad-txns-prevout-null": "An input refers to no coin.",
  "bad-txns-nonfinal": "A transaction's lock time or relative lock has not passed.",
  "bad-txns-BIP30": "A transaction repeats one that still has unspent outputs.",
  "bad-txns-inputs-missingorspent": "A transaction spends a coin that does not exist or is already spent.",
  "bad-txns-premature-spend-of-coinbase": "A transaction spends a coinbase that is under 100 blocks old.",
  "bad-txns-inputvalues-outofrange": "A transaction's inputs add up to over 21 million bitcoins.",
  "bad-txns-in-belowout": "A transaction pays out more than it spends.",
  "bad-txns-accumulated-fee-outofrange": "The block's fees add up to over 21 million bitcoins.",
  "block-script-verify-flag-failed": "An input's script fails.",
} as const;

export type RejectCode = keyof typeof REJECT_CODES;

/** A broken consensus rule, as opposed to a fault of ours or of the machine. */
export class Rejection extends Error {
  override readonly name = "Rejection";
  readonly code: RejectCode;
  /** Exactly what Core's `submitblock` answers: the code, with any detail in brackets. */
  readonly reason: string;

  constructor(code: RejectCode, suffix = "") {
    super(code + suffix);
    this.code = code;
    this.reason = code + suffix;
  }
}

export function reject(code: RejectCode, suffix?: string): never {
  throw new Rejection(code, suffix);
}

export function scriptRejection(error: ScriptError): Rejection {
  return new Rejection("block-script-verify-flag-failed", ` (${SCRIPT_ERRORS[error]})`);
}

/** The code within a `Rejection.reason`. */
export function rejectCodeOf(reason: string): string {
  return reason.replace(/ ?\(.*$/, "");
}
