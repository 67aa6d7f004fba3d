/** The checks that every form of proof shares. */
import type { Header } from "../encoding/block.ts";
import { equalBytes } from "../encoding/bytes.ts";
import type { Transaction } from "../encoding/transaction.ts";
import { merklePath, verifyMerkleBranch } from "./merkle-branch.ts";

export type ProofProblem =
  | "wrong-transaction"
  | "wrong-network"
  | "64-byte-leaf"
  | "bad-branch"
  | "duplicated-leaf"
  | "bad-coinbase"
  | "wrong-depth"
  | "wrong-height"
  | "bad-header"
  | "too-little-work"
  | "not-in-best-chain"
  | "malformed"
  | "not-found"
  | "no-server";

/** Well-formed evidence that does not prove its claim. What does not even parse is a `DecodeError`. */
export class ProofError extends Error {
  override readonly name = "ProofError";
  readonly problem: ProofProblem;

  constructor(problem: ProofProblem, message: string) {
    super(message);
    this.problem = problem;
  }
}

export function disprove(problem: ProofProblem, message: string): never {
  throw new ProofError(problem, message);
}

/** A transaction and its way up to a merkle root. The branch is in wire order, lowest first. */
export interface Inclusion {
  readonly tx: Transaction;
  readonly index: number;
  readonly branch: readonly Uint8Array[];
}

function checkBranch({ tx, index, branch }: Inclusion, header: Header, what: string): void {
  if (tx.strippedSize === 64) {
    disprove("64-byte-leaf", `the ${what} is 64 bytes long, so it cannot be told from an inner node of the tree`);
  }
  if (verifyMerkleBranch(tx.hash, index, branch, header.merkleRoot)) return;
  const fits = Number.isInteger(index) && index >= 0 && index < 2 ** Math.min(branch.length, 30);
  if (fits && equalBytes(merklePath(tx.hash, index, branch)[branch.length], header.merkleRoot)) {
    disprove("duplicated-leaf", `position ${index} exists only as the copy of the tree's odd last node`);
  }
  disprove("bad-branch", `the ${what}'s branch does not lead from position ${index} to the block's merkle root`);
}

/**
 * Throws `ProofError` unless the transaction is in the block. Every leaf is as deep as the coinbase, so a branch of the
 * coinbase's length cannot end inside a 64-byte transaction that poses as an inner node (CVE-2017-12842).
 */
export function checkInclusion(header: Header, target: Inclusion, coinbase: Omit<Inclusion, "index">): void {
  checkBranch(target, header, "transaction");
  if (!coinbase.tx.isCoinbase) disprove("bad-coinbase", "what is given as the coinbase is not one");
  checkBranch({ ...coinbase, index: 0 }, header, "coinbase");
  if (target.branch.length !== coinbase.branch.length) {
    disprove(
      "wrong-depth",
      `the transaction's branch has ${target.branch.length} steps, but the tree is ${coinbase.branch.length} deep`,
    );
  }
}
