import { hash256Parts } from "../crypto/hashing.ts";
import type { Block } from "../encoding/block.ts";
import { concatBytes, startsWith } from "../encoding/bytes.ts";
import { ZERO_HASH } from "../encoding/ids.ts";
import type { Transaction } from "../encoding/transaction.ts";
import { merkleTree } from "./merkle.ts";
import { reject } from "./rejection.ts";

const COMMITMENT_PREFIX = Uint8Array.of(0x6a, 0x24, 0xaa, 0x21, 0xa9, 0xed);

/** BIP141: the last coinbase output of this form counts. -1 if there is none. */
export function witnessCommitmentIndex(coinbase: Transaction): number {
  return coinbase.outputs.findLastIndex(({ script }) => script.length >= 38 && startsWith(script, COMMITMENT_PREFIX));
}

/** The output script that commits to the witnesses of the transactions after the coinbase. */
export function witnessCommitmentScript(transactions: readonly Transaction[], nonce: Uint8Array): Uint8Array {
  const { root } = merkleTree([ZERO_HASH, ...transactions.map((tx) => tx.witnessHash)]);
  return concatBytes([COMMITMENT_PREFIX, hash256Parts([root, nonce])]);
}

export function checkWitnessCommitment({ transactions }: Block, segwitActive: boolean): void {
  const coinbase = transactions[0];
  const index = segwitActive ? witnessCommitmentIndex(coinbase) : -1;
  if (index < 0) {
    if (transactions.some((tx) => tx.hasWitness)) reject("unexpected-witness");
    return;
  }
  const witness = coinbase.inputs[0].witness;
  if (witness.length !== 1 || witness[0].length !== 32) reject("bad-witness-nonce-size");
  const expected = witnessCommitmentScript(transactions.slice(1), witness[0]);
  if (!startsWith(coinbase.outputs[index].script, expected)) reject("bad-witness-merkle-match");
}
