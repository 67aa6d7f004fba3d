import {
  ancestorAt,
  type ChainCoin,
  type ChainEntry,
  type Coin,
  checkInputs,
  isFinal,
  medianTimePast,
  meetsSequenceLocks,
  Rejection,
  type Transaction,
  UNCONFIRMED,
} from "@assay/core";

/** Why a block on `tip` could not hold this transaction, scripts apart, in the words of Core's mempool. */
export function obstacleToNextBlock(tx: Transaction, spent: readonly ChainCoin[], tip: ChainEntry): string | undefined {
  const height = tip.height + 1;
  if (!isFinal(tx, height, medianTimePast(tip))) return "non-final";
  const coins = spent.map(
    (coin): Coin =>
      coin.position === UNCONFIRMED ? { value: coin.value, script: coin.script, height, coinbase: false } : coin,
  );
  if (!meetsSequenceLocks(tx, coins, height, (at) => medianTimePast(ancestorAt(tip, at) ?? tip))) {
    return "non-BIP68-final";
  }
  try {
    checkInputs(tx, coins, height);
    return undefined;
  } catch (error) {
    if (error instanceof Rejection) return error.reason;
    throw error;
  }
}
