/** From recipients and a fee rate to an unsigned PSBT. */
import { scriptOfAddress } from "../address/decode.ts";
import type { Network } from "../consensus/networks.ts";
import { parseAmount, type Unit } from "../encoding/amounts.ts";
import { compareBytes } from "../encoding/bytes.ts";
import type { Txid } from "../encoding/ids.ts";
import { encodeTransaction, outputTotal, type Transaction, type TxOutput } from "../encoding/transaction.ts";
import { isPaymentUri, parseAddress, parsePaymentUri } from "../payments/uri.ts";
import { dustThreshold } from "../policy/index.ts";
import { UserError } from "../user-error.ts";
import { feeFor, selectCoins, shortfall, totals, worthSpending } from "./coin-selection.ts";
import { type DerivedOutput, inputWeight } from "./descriptor.ts";
import type { WalletCoin } from "./ledger.ts";
import { PSBT_OPTIONS, Psbt } from "./psbt.ts";
import type { Wallet, WalletAddress } from "./wallet.ts";

/** Allows replacement (BIP125), and turns the lock time on. */
const SEQUENCE = 0xfffffffd;
const MAX_FEE_RATE = 10_000;
const MAX_WEIGHT = 400_000;

export interface Recipient {
  readonly script: Uint8Array;
  /** "rest" takes all that the other recipients and the fee leave. */
  readonly value: number | "rest";
}

/** `to` is an address or a `bitcoin:` URI, whose amount applies unless another is given. */
export function parseRecipient(to: string, amount: string, unit: Unit, network: Network): Recipient {
  const uri = isPaymentUri(to) ? parsePaymentUri(to, network) : { address: parseAddress(to, network) };
  const script = scriptOfAddress(uri.address, network);
  if (/^\s*(all|max|rest)\s*$/i.test(amount)) return { script, value: "rest" };
  const value = amount.trim() ? parseAmount(amount, unit) : uri.amount;
  if (value === undefined) throw new UserError("Give an amount, or “all”.");
  if (value < dustThreshold(script)) {
    throw new UserError(`The amount is dust: nodes relay nothing under ${dustThreshold(script)} sat to that address.`);
  }
  return { script, value };
}

export function parseFeeRate(text: string): number {
  const rate = /^\d+(\.\d{1,3})?$/.test(text.trim()) ? Number(text) : Number.NaN;
  if (rate >= 0.1 && rate <= MAX_FEE_RATE) return rate;
  throw new UserError(`The fee rate must be a number from 0.1 to ${MAX_FEE_RATE} sat/vB, like 2.5.`);
}

export interface SpendPlan {
  readonly coins: readonly WalletCoin[];
  readonly outputs: readonly (TxOutput & { readonly owner?: WalletAddress })[];
}

const outputWeight = ({ script }: { script: Uint8Array }): number => 4 * (9 + script.length);

/** Spends confirmed coins if they are enough. Inputs and outputs are sorted (BIP69), so position gives no change away. */
export function planSpend(
  available: readonly WalletCoin[],
  recipients: readonly Recipient[],
  feeRate: number,
  change: WalletAddress,
): SpendPlan {
  const fixed = recipients.flatMap(({ script, value }) => (value === "rest" ? [] : [{ script, value }]));
  const [sweep, second] = recipients.filter(({ value }) => value === "rest");
  if (recipients.length === 0) throw new UserError("Give at least one recipient.");
  if (second) throw new UserError("Only one recipient can take all that is left.");
  const usable = available
    .filter((coin) => !coin.immature)
    .map((coin) => ({ ...coin, weight: inputWeight(coin.owner) }));
  const goal = {
    amount: outputTotal(fixed),
    feeRate,
    baseWeight: recipients.reduce((sum, each) => sum + outputWeight(each), recipients.length > 251 ? 50 : 42),
    changeWeight: outputWeight(change),
    minimumChange: Math.max(dustThreshold(change.script), feeFor(inputWeight(change), feeRate)),
  };
  const finish = (coins: typeof usable, outputs: SpendPlan["outputs"]): SpendPlan => {
    if (totals(coins, goal.baseWeight + goal.changeWeight).weight > MAX_WEIGHT) {
      throw new UserError(`Spending ${coins.length} coins makes a transaction too large to relay. Send it in parts.`);
    }
    return {
      coins: coins.toSorted((a, b) => (a.txid === b.txid ? a.vout - b.vout : a.txid < b.txid ? -1 : 1)),
      outputs: outputs.toSorted((a, b) => a.value - b.value || compareBytes(a.script, b.script)),
    };
  };

  if (sweep) {
    const coins = worthSpending(usable, feeRate);
    const { value, weight } = totals(coins, goal.baseWeight);
    const rest = value - goal.amount - feeFor(weight, feeRate);
    const least = dustThreshold(sweep.script);
    if (rest < least) throw shortfall(usable, { ...goal, amount: goal.amount + least });
    return finish(coins, [...fixed, { script: sweep.script, value: rest }]);
  }
  const confirmed = usable.filter(({ confirmations }) => confirmations > 0);
  const selection = selectCoins(confirmed, goal) ?? selectCoins(usable, goal);
  if (!selection) throw shortfall(usable, goal);
  const back = selection.change ? [{ script: change.script, value: selection.change, owner: change }] : [];
  return finish([...selection.coins], [...fixed, ...back]);
}

/** What lets a signer find its key, and see that an output is its own. */
function keyFields({ kind, keys, redeemScript, witnessScript }: DerivedOutput): object {
  const origins = keys.flatMap(({ publicKey, origin }) =>
    origin ? [{ publicKey, der: { fingerprint: origin.fingerprint, path: [...origin.path] } }] : [],
  );
  if (kind === "tr") {
    const tapBip32Derivation = origins.map(({ publicKey, der }) => [publicKey.slice(-32), { hashes: [], der }]);
    return { tapInternalKey: keys[0].publicKey.slice(-32), ...(origins.length > 0 && { tapBip32Derivation }) };
  }
  return {
    ...(origins.length > 0 && { bip32Derivation: origins.map(({ publicKey, der }) => [publicKey, der]) }),
    ...(redeemScript && { redeemScript }),
    ...(witnessScript && { witnessScript }),
  };
}

/** A signer can tell a multisig's change from a thief's only if it is given the cosigners' extended keys. */
function cosignerKeys({ branches }: Wallet): unknown[] {
  const expressions = branches.flatMap(({ descriptor }) => (descriptor.multisig ? descriptor.keys : []));
  const entries = new Map<number, unknown>();
  for (const { key, origin } of expressions) {
    if (key instanceof Uint8Array) continue;
    const { depth, parentFingerprint, index: childNumber, chainCode, publicKey, fingerprint } = key.node;
    const source = { fingerprint: origin?.fingerprint ?? fingerprint, path: [...(origin?.path ?? [])] };
    const version = key.mainnet ? 0x0488b21e : 0x043587cf;
    if (source.path.length !== depth) continue;
    entries.set(fingerprint, [{ version, depth, parentFingerprint, childNumber, chainCode, publicKey }, source]);
  }
  return [...entries.values()];
}

/**
 * `funding` holds the transactions that made the coins. Each is checked against its txid, so a server cannot lie about
 * an amount. Locking to the tip's height takes away a miner's gain from mining that block again.
 */
export function buildPsbt(wallet: Wallet, plan: SpendPlan, funding: ReadonlyMap<Txid, Transaction>, tip: number): Psbt {
  const psbt = new Psbt({ ...PSBT_OPTIONS, lockTime: tip });
  for (const { txid, vout, value, owner } of plan.coins) {
    const parent = funding.get(txid);
    const coin = parent?.txid === txid ? parent.outputs[vout] : undefined;
    if (!parent || coin?.value !== value || compareBytes(coin.script, owner.script) !== 0) {
      throw new UserError(`The server's copy of transaction ${txid} does not hold the coin that it listed.`);
    }
    const legacy = owner.kind === "pkh" || owner.kind === "sh";
    psbt.addInput({
      txid,
      index: vout,
      sequence: SEQUENCE,
      nonWitnessUtxo: encodeTransaction(parent, { witness: false }),
      ...(!legacy && { witnessUtxo: { script: owner.script, amount: BigInt(value) } }),
      ...keyFields(owner),
    });
  }
  for (const { script, value, owner } of plan.outputs) {
    psbt.addOutput({ script, amount: BigInt(value), ...(owner && keyFields(owner)) });
  }
  const xpub = cosignerKeys(wallet);
  // The library reads and writes this field, but has no method that sets it.
  if (xpub.length > 0) Object.assign(Reflect.get(psbt, "global"), { xpub });
  return psbt;
}
