import { ancestorAt, type ChainEntry } from "../chain/entry.ts";
import type { Block } from "../encoding/block.ts";
import type { BlockHash } from "../encoding/ids.ts";
import { outputTotal } from "../encoding/transaction.ts";
import { Flag } from "../script/flags.ts";
import { MAX_BLOCK_SIGOP_COST } from "./block-rules.ts";
import { blockSubsidy, MAX_MONEY } from "./money.ts";
import type { Network } from "./networks.ts";
import { reject } from "./rejection.ts";
import { sigopCost } from "./sigops.ts";
import { type Coin, checkInputs, meetsSequenceLocks } from "./transaction-rules.ts";

/** The lowest height that a coinbase from before BIP34 happens to name, and so the first that could repeat one. */
const BIP30_RESUMES = 1_983_702;

/** P2SH, segwit and taproot apply from genesis, as in Core: only the listed exception blocks ever broke them. */
export function scriptFlags(hash: BlockHash, height: number, network: Network): number {
  const { dersig, cltv, csv, segwit } = network.activation;
  let flags = network.scriptFlagExceptions?.[hash] ?? Flag.P2SH | Flag.WITNESS | Flag.TAPROOT;
  if (height >= dersig) flags |= Flag.DERSIG;
  if (height >= cltv) flags |= Flag.CHECKLOCKTIMEVERIFY;
  if (height >= csv) flags |= Flag.CHECKSEQUENCEVERIFY;
  if (height >= segwit) flags |= Flag.NULLDUMMY;
  return flags;
}

/**
 * How BIP30 (no transaction may repeat one with unspent outputs) bears on a block.
 * - `overwrites`: one of the two historical exceptions. Its coinbase replaces the earlier coin.
 * - `off`: Core does not look.
 * - `implied`: every coinbase of this network names its height, so a repeated transaction also spends a spent coin.
 *   Looking matters only once the block has failed, to give the same reject code as Core.
 * - `enforced`: every output must be looked up.
 */
export function bip30Mode(entry: ChainEntry, network: Network): "overwrites" | "off" | "implied" | "enforced" {
  if (network.bip30Exceptions?.[entry.hash] === entry.height) return "overwrites";
  const { bip34 } = network.activation;
  if (bip34 <= 1) return "implied";
  const pastBip34 = entry.height > bip34 && ancestorAt(entry, bip34)?.hash === network.bip34Hash;
  return pastBip34 && entry.height < BIP30_RESUMES ? "off" : "enforced";
}

export interface SpendContext {
  readonly height: number;
  readonly network: Network;
  /** The median time past of an earlier block. Without it, relative locks by time are not checked. */
  readonly medianTimeAt: ((height: number) => number) | undefined;
}

export interface SpendSummary {
  /** For each transaction; zero for the coinbase. */
  readonly fees: readonly number[];
  readonly totalFees: number;
  readonly sigopCost: number;
}

/**
 * Every rule that needs the spent coins, apart from the scripts. `spent[t][i]` is the coin of input `i` of
 * transaction `t`, or undefined if it did not exist or was already spent at that point of the block.
 */
export function checkSpends(
  block: Block,
  spent: readonly (readonly (Coin | undefined)[])[],
  { height, network, medianTimeAt }: SpendContext,
): SpendSummary {
  const flags = scriptFlags(block.header.hash, height, network);
  const fees: number[] = [];
  let totalFees = 0;
  let cost = 0;
  for (const [t, tx] of block.transactions.entries()) {
    const coins = spent[t] as readonly Coin[];
    let fee = 0;
    if (t > 0) {
      if (spent[t].includes(undefined)) reject("bad-txns-inputs-missingorspent");
      fee = checkInputs(tx, coins, height);
      totalFees += fee;
      if (totalFees > MAX_MONEY) reject("bad-txns-accumulated-fee-outofrange");
      if (height >= network.activation.csv && !meetsSequenceLocks(tx, coins, height, medianTimeAt)) {
        reject("bad-txns-nonfinal");
      }
    }
    fees.push(fee);
    cost += sigopCost(tx, coins, flags);
    if (cost > MAX_BLOCK_SIGOP_COST) reject("bad-blk-sigops");
  }
  if (outputTotal(block.transactions[0].outputs) > totalFees + blockSubsidy(height, network)) reject("bad-cb-amount");
  return { fees, totalFees, sigopCost: cost };
}
