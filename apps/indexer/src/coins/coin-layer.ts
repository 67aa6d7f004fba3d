import { type ChainCoin, type CoinAt, type CoinChanges, equalBytes, type Outpoint, readUint32 } from "@assay/core";

export interface Slot extends Outpoint {
  /** The coin that is here now. */
  coin: ChainCoin | undefined;
  /** The coin that this layer took from the ones beneath it. */
  taken: ChainCoin | undefined;
  readonly next: Slot | undefined;
}

/** Small enough for V8 to keep unboxed, which makes the map several times faster. */
function fingerprint({ prevHash, prevIndex }: Outpoint): number {
  return (readUint32(prevHash, 16) + prevIndex) & 0x3fffffff;
}

/** One batch's changes to the UTXO set. A coin made and spent within the batch never reaches the `utxos` table. */
export class CoinLayer {
  private readonly byFingerprint = new Map<number, Slot>();
  private readonly slots: Slot[] = [];

  find(outpoint: Outpoint): Slot | undefined {
    let slot = this.byFingerprint.get(fingerprint(outpoint));
    while (slot && !(slot.prevIndex === outpoint.prevIndex && equalBytes(slot.prevHash, outpoint.prevHash)))
      slot = slot.next;
    return slot;
  }

  /** For an outpoint that `find` does not know. */
  open(outpoint: Outpoint): Slot {
    const key = fingerprint(outpoint);
    const { prevHash, prevIndex } = outpoint;
    const slot: Slot = { prevHash, prevIndex, coin: undefined, taken: undefined, next: this.byFingerprint.get(key) };
    this.byFingerprint.set(key, slot);
    this.slots.push(slot);
    return slot;
  }

  add(outpoint: Outpoint, coin: ChainCoin): void {
    (this.find(outpoint) ?? this.open(outpoint)).coin = coin;
  }

  /** Removes a coin that is known to exist, here or beneath. */
  remove(outpoint: Outpoint, coin: ChainCoin): void {
    const slot = this.find(outpoint);
    if (slot) slot.coin = undefined;
    else this.open(outpoint).taken = coin;
  }

  changes(): CoinChanges {
    const removed: CoinAt[] = [];
    const added: CoinAt[] = [];
    for (const slot of this.slots) {
      if (slot.taken) removed.push({ prevHash: slot.prevHash, prevIndex: slot.prevIndex, coin: slot.taken });
      if (slot.coin) added.push(slot as CoinAt);
    }
    return { removed, added };
  }
}
