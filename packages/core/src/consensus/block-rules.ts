import type { Block } from "../encoding/block.ts";
import { equalBytes, startsWith } from "../encoding/bytes.ts";
import { WITNESS_SCALE } from "../encoding/transaction.ts";
import { pushNumber } from "../script/instructions.ts";
import { checkProofOfWork } from "./header-rules.ts";
import { type MerkleTree, merkleTree } from "./merkle.ts";
import type { Network } from "./networks.ts";
import { reject } from "./rejection.ts";
import { solvesSignetChallenge } from "./signet.ts";
import { legacySigops } from "./sigops.ts";
import { checkTransaction, isFinal, MAX_BLOCK_WEIGHT } from "./transaction-rules.ts";
import { checkWitnessCommitment } from "./witness-commitment.ts";

export const MAX_BLOCK_SIGOP_COST = 80_000;

/** The rules that need only the block. Returns the merkle tree that it had to build. */
export function checkBlock(block: Block, network: Network): MerkleTree {
  const { header, transactions } = block;
  checkProofOfWork(header, network);
  const challenge = header.hash === network.genesis.hash ? undefined : network.signetChallenge;
  if (challenge && !solvesSignetChallenge(block, challenge)) reject("bad-signet-blksig");

  const tree = merkleTree(transactions.map((tx) => tx.hash));
  if (!equalBytes(tree.root, header.merkleRoot)) reject("bad-txnmrklroot");
  if (tree.mutated) reject("bad-txns-duplicate");

  if (transactions.length === 0 || block.strippedSize * WITNESS_SCALE > MAX_BLOCK_WEIGHT) reject("bad-blk-length");
  if (!transactions[0].isCoinbase) reject("bad-cb-missing");
  if (transactions.some((tx, i) => i > 0 && tx.isCoinbase)) reject("bad-cb-multiple");
  let sigops = 0;
  for (const tx of transactions) {
    checkTransaction(tx);
    sigops += legacySigops(tx);
  }
  if (sigops * WITNESS_SCALE > MAX_BLOCK_SIGOP_COST) reject("bad-blk-sigops");
  return tree;
}

/** The rules that need the block's place in a chain, but no coins. Run `checkBlock` first. */
export function checkBlockInChain(block: Block, height: number, parentMedianTime: number, network: Network): void {
  const { activation } = network;
  // BIP113: once CSV is active, lock times are compared with the median time past, which miners cannot run ahead.
  const cutoff = height >= activation.csv ? parentMedianTime : block.header.time;
  if (!block.transactions.every((tx) => isFinal(tx, height, cutoff))) reject("bad-txns-nonfinal");
  if (height >= activation.bip34 && !startsWith(block.transactions[0].inputs[0].script, pushNumber(height))) {
    reject("bad-cb-height");
  }
  checkWitnessCommitment(block, height >= activation.segwit);
  // Only now is the witness known to be the miner's own, so only now can its weight count against the block.
  if (block.weight > MAX_BLOCK_WEIGHT) reject("bad-blk-weight");
}

/**
 * Whether the header fails to vouch for this body. Anyone can make such a body for an honest header,
 * so its failure says nothing about the hash.
 */
export function isMutated(block: Block, rejectCode: string): boolean {
  if (["bad-witness-nonce-size", "bad-witness-merkle-match", "unexpected-witness"].includes(rejectCode)) return true;
  const { transactions } = block;
  const tree = merkleTree(transactions.map((tx) => tx.hash));
  if (tree.mutated || !equalBytes(tree.root, block.header.merkleRoot)) return true;
  // Inner nodes of the honest tree can pose as 64-byte transactions, though never as a coinbase.
  return !transactions[0]?.isCoinbase && transactions.some((tx) => tx.strippedSize === 64);
}
