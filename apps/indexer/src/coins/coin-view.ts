import {
  type BlockWithCoins,
  ChainCoin,
  type CoinChanges,
  isUnspendable,
  type Outpoint,
  spentOutpoint,
  txPosition,
} from "@assay/core";
import type { CoinCache } from "./coin-cache.ts";
import { CoinLayer } from "./coin-layer.ts";
import type { TxOutline } from "./outline.ts";

export type FindCoins = (outpoints: readonly Outpoint[]) => Promise<(ChainCoin | undefined)[]>;

/**
 * The UTXO set as validation sees it: the open batch, over the batch that is being written, over the cache and the
 * table. A layer hides every outpoint it changes, so it does not matter whether the table has its changes yet.
 */
export class CoinView {
  private readonly cache: CoinCache;
  private readonly findStored: FindCoins;
  private open = new CoinLayer();
  private sealed: CoinLayer | undefined;

  constructor(cache: CoinCache, findStored: FindCoins) {
    this.cache = cache;
    this.findStored = findStored;
  }

  /** The coin at each outpoint, left in place. */
  async peek(outpoints: readonly Outpoint[]): Promise<(ChainCoin | undefined)[]> {
    const misses: number[] = [];
    const coins = outpoints.map((outpoint, i) => {
      const layer = [this.open, this.sealed].find((each) => each?.find(outpoint));
      const coin = layer ? layer.coinIn(layer.find(outpoint)) : this.cache.get(outpoint);
      if (!layer && !coin) misses.push(i);
      return coin;
    });
    for (const [n, coin] of (await this.findStored(misses.map((i) => outpoints[i]))).entries()) coins[misses[n]] = coin;
    return coins;
  }

  /**
   * Spends a block's inputs and adds its outputs, in order, with one query for all the misses. Returns each input's
   * coin, or undefined where there was none. If the block then proves invalid, the view must be thrown away.
   */
  async apply(
    transactions: readonly TxOutline[],
    height: number,
    overwritten: readonly ChainCoin[],
  ): Promise<(ChainCoin | undefined)[][]> {
    const { open, sealed, cache } = this;
    const misses: { input: Outpoint; slot: number; coins: (ChainCoin | undefined)[]; index: number }[] = [];
    for (const [i, coin] of overwritten.entries()) open.remove({ prevHash: transactions[0].hash, prevIndex: i }, coin);

    const spent = transactions.map((tx, t) => {
      const coins: (ChainCoin | undefined)[] = t === 0 ? [...overwritten] : new Array(tx.inputs.length);
      for (let index = 0; t > 0 && index < tx.inputs.length; index++) {
        const input = tx.inputs[index];
        const own = open.find(input);
        if (own) {
          coins[index] = open.coinIn(own);
          open.empty(own);
          continue;
        }
        const beneath = sealed?.find(input);
        const coin = beneath ? sealed?.coinIn(beneath) : cache.get(input);
        const slot = open.open(input);
        coins[index] = coin;
        if (coin) open.take(slot, coin);
        else if (!beneath) misses.push({ input, slot, coins, index });
      }
      const position = txPosition(height, t);
      for (let prevIndex = 0; prevIndex < tx.outputs.length; prevIndex++) {
        const { value, script } = tx.outputs[prevIndex];
        if (!isUnspendable(script)) open.add({ prevHash: tx.hash, prevIndex }, new ChainCoin(position, value, script));
      }
      return coins;
    });

    const found = await this.findStored(misses.map(({ input }) => input));
    for (const [n, { slot, coins, index }] of misses.entries()) {
      const coin = found[n];
      coins[index] = coin;
      if (coin) open.take(slot, coin);
    }
    return spent;
  }

  /** Closes the open batch and returns its changes, which are good until the next call. The batch before it must have been written. */
  seal(): CoinChanges {
    const full = this.open;
    this.open = this.sealed?.clear() ?? new CoinLayer();
    this.sealed = full;
    return full.changes();
  }
}

/** The changes that take these blocks, given oldest first, back out of the UTXO set. */
export function undoChanges(blocks: readonly BlockWithCoins[]): CoinChanges {
  const layer = new CoinLayer();
  for (const { block, height, spent } of blocks.toReversed()) {
    for (let t = block.transactions.length - 1; t >= 0; t--) {
      const tx = block.transactions[t];
      for (const [prevIndex, { value, script }] of tx.outputs.entries()) {
        if (!isUnspendable(script))
          layer.remove({ prevHash: tx.hash, prevIndex }, new ChainCoin(txPosition(height, t), value, script));
      }
      for (const [i, coin] of spent[t].entries()) layer.add(spentOutpoint(tx, i), coin);
    }
  }
  return layer.changes();
}
