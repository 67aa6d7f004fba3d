import { sigopCost } from "../consensus/sigops.ts";
import { outputTotal, type Transaction, type TxOutput, WITNESS_SCALE } from "../encoding/transaction.ts";
import { CONSENSUS_FLAGS, Flag } from "../script/flags.ts";
import { isPushOnly } from "../script/instructions.ts";
import { parseMultisig, scriptType } from "../script/templates.ts";
import { isDust } from "./dust.ts";
import { hasStandardInputs, hasStandardWitness } from "./inputs.ts";
import type { PolicyCode } from "./reasons.ts";

/** The script rules that nodes relay by. */
export const STANDARD_FLAGS: number =
  CONSENSUS_FLAGS |
  Flag.STRICTENC |
  Flag.MINIMALDATA |
  Flag.DISCOURAGE_UPGRADABLE_NOPS |
  Flag.CLEANSTACK |
  Flag.MINIMALIF |
  Flag.NULLFAIL |
  Flag.LOW_S |
  Flag.DISCOURAGE_UPGRADABLE_WITNESS_PROGRAM |
  Flag.WITNESS_PUBKEYTYPE |
  Flag.CONST_SCRIPTCODE |
  Flag.DISCOURAGE_UPGRADABLE_TAPROOT_VERSION |
  Flag.DISCOURAGE_OP_SUCCESS |
  Flag.DISCOURAGE_UPGRADABLE_PUBKEYTYPE;

export const MAX_STANDARD_WEIGHT = 400_000;
const MAX_STANDARD_VERSION = 3;
const MIN_STRIPPED_SIZE = 65;
const MAX_SCRIPTSIG_SIZE = 1650;
const MAX_BARE_MULTISIG_KEYS = 3;
const MAX_SIGOP_COST = 16_000;
const WEIGHT_PER_SIGOP = 20;

/**
 * Core's reason not to relay a transaction of this form, or undefined. Without `prevouts`, the outputs that the inputs
 * spend, the rules on inputs are left out. Scripts, locks and the fee rate are `checkRelay`'s.
 */
export function checkStandardness(tx: Transaction, prevouts?: readonly TxOutput[]): PolicyCode | undefined {
  return checkStandardForm(tx) ?? (prevouts && checkStandardSpends(tx, prevouts));
}

/** The size that fee rates are judged by: a transaction dense in signature checks counts as larger than it is. */
export function policyVsize(tx: Transaction, prevouts: readonly TxOutput[]): number {
  return Math.ceil(Math.max(tx.weight, sigopCost(tx, prevouts, STANDARD_FLAGS) * WEIGHT_PER_SIGOP) / WITNESS_SCALE);
}

/** Core's default limit on OP_RETURN data is the whole standard size, so `tx-size` always comes before `datacarrier`. */
function checkStandardForm(tx: Transaction): PolicyCode | undefined {
  if (tx.isCoinbase) return "coinbase";
  if (tx.version < 1 || tx.version > MAX_STANDARD_VERSION) return "version";
  if (tx.weight > MAX_STANDARD_WEIGHT) return "tx-size";
  for (const { script } of tx.inputs) {
    if (script.length > MAX_SCRIPTSIG_SIZE) return "scriptsig-size";
    if (!isPushOnly(script)) return "scriptsig-not-pushonly";
  }
  if (!tx.outputs.every(hasStandardScript)) return "scriptpubkey";
  if (tx.outputs.filter(isDust).length > 1) return "dust";
  return tx.strippedSize < MIN_STRIPPED_SIZE ? "tx-size-small" : undefined;
}

function hasStandardScript({ script }: TxOutput): boolean {
  return scriptType(script) !== "nonstandard" && (parseMultisig(script)?.keys.length ?? 0) <= MAX_BARE_MULTISIG_KEYS;
}

function checkStandardSpends(tx: Transaction, prevouts: readonly TxOutput[]): PolicyCode | undefined {
  if (!hasStandardInputs(tx, prevouts)) return "bad-txns-nonstandard-inputs";
  if (!tx.inputs.every((input, i) => hasStandardWitness(input, prevouts[i]))) return "bad-witness-nonstandard";
  // Ephemeral dust: with no fee, the transaction is mined only along with a child, which has to spend the dust.
  if (outputTotal(prevouts) !== outputTotal(tx.outputs) && tx.outputs.some(isDust)) return "dust";
  return sigopCost(tx, prevouts, STANDARD_FLAGS) > MAX_SIGOP_COST ? "bad-txns-too-many-sigops" : undefined;
}
