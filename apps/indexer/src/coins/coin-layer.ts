import { randomInt } from "node:crypto";
import {
  ChainCoin,
  type CoinAt,
  type CoinChanges,
  copyBytes,
  EMPTY,
  type Outpoint,
  readUint32,
  startsWith,
} from "@assay/core";
import { FlatTable } from "@assay/core/collections/flat-table";

/**
 * A slot is a txid, an output index, and three offsets: of the coin here now, of the one taken from beneath, and of the
 * room that its coins are written in.
 */
const [INDEX_AT, COIN_AT, TAKEN_AT, ROOM_AT, SLOT_SIZE] = [32, 36, 40, 44, 48];
/** A coin is a position, a value, a length and a script. */
const [VALUE_AT, LENGTH_AT, SCRIPT_AT] = [8, 16, 20];
/** Enough for a coin of any address type. */
const ROOM_SIZE = SCRIPT_AT + 36;

/** Secret, lest a miner grind txids that all share a bucket. */
const [FIRST_FACTOR, SECOND_FACTOR] = [randomInt(2 ** 31) | 1, randomInt(2 ** 31) | 1];

function fingerprint({ prevHash, prevIndex }: Outpoint): number {
  const mixed = Math.imul(readUint32(prevHash, 16), FIRST_FACTOR) + Math.imul(readUint32(prevHash, 20), SECOND_FACTOR);
  return ((mixed ^ (mixed >>> 15)) + prevIndex) | 0;
}

/**
 * One batch's changes to the UTXO set, with a slot for each outpoint that it touches.
 * A coin made and spent within the batch never reaches the `utxos` table. Nothing lies beneath it, since BIP30 lets no
 * output be made while its outpoint holds a coin, so its slot can go to a later coin.
 */
export class CoinLayer {
  private readonly table = new FlatTable();
  /** The slots of such coins. One may have been filled again since. */
  private readonly vacated: number[] = [];

  clear(): this {
    this.table.clear();
    this.vacated.length = 0;
    return this;
  }

  /** 0 if the layer has not touched the outpoint, and perhaps if it has made and spent a coin there. */
  find(outpoint: Outpoint): number {
    const { table } = this;
    const key = fingerprint(outpoint);
    for (let slot = table.find(key); slot; slot = table.find(key, slot)) {
      const sameIndex = table.words[(slot + INDEX_AT) >> 2] >>> 0 === outpoint.prevIndex;
      if (sameIndex && startsWith(table.bytes, outpoint.prevHash, slot)) return slot;
    }
    return 0;
  }

  /** An empty slot, for an outpoint that `find` does not know. */
  open(outpoint: Outpoint): number {
    return this.label(this.table.insert(fingerprint(outpoint), SLOT_SIZE), outpoint);
  }

  /** As `open`, but it takes a vacated slot if there is one. */
  private reopen(outpoint: Outpoint): number {
    for (let slot = this.vacated.pop(); slot; slot = this.vacated.pop()) {
      if (this.table.words[(slot + COIN_AT) >> 2] !== 0) continue;
      this.table.refile(slot, fingerprint(outpoint));
      return this.label(slot, outpoint);
    }
    return this.open(outpoint);
  }

  private label(slot: number, { prevHash, prevIndex }: Outpoint): number {
    this.table.bytes.set(prevHash, slot);
    this.table.words[(slot + INDEX_AT) >> 2] = prevIndex;
    return slot;
  }

  coinIn(slot: number): ChainCoin | undefined {
    return this.read(slot + COIN_AT);
  }

  empty(slot: number): void {
    const { words } = this.table;
    if (words[(slot + COIN_AT) >> 2] !== 0 && words[(slot + TAKEN_AT) >> 2] === 0) this.vacated.push(slot);
    words[(slot + COIN_AT) >> 2] = 0;
  }

  /** Notes the coin that this layer takes from the ones beneath it, but not its script, which removing it does not need. */
  take(slot: number, { position, value }: ChainCoin): void {
    this.write(slot + TAKEN_AT, this.table.reserve(SCRIPT_AT), new ChainCoin(position, value, EMPTY));
  }

  add(outpoint: Outpoint, coin: ChainCoin): void {
    const slot = this.find(outpoint) || this.reopen(outpoint);
    const size = SCRIPT_AT + coin.script.length;
    const room = this.table.words[(slot + ROOM_AT) >> 2];
    const at = room !== 0 && size <= ROOM_SIZE ? room : this.table.reserve(Math.max(size, ROOM_SIZE));
    this.table.words[(slot + ROOM_AT) >> 2] = at;
    this.write(slot + COIN_AT, at, coin);
  }

  /** Removes a coin that is known to exist, here or beneath. */
  remove(outpoint: Outpoint, coin: ChainCoin): void {
    const slot = this.find(outpoint);
    if (slot) this.empty(slot);
    else this.take(this.open(outpoint), coin);
  }

  /** Good until the layer changes. The coins are made as they are read, so that they die young. */
  changes(): CoinChanges {
    const { words, records } = this.table;
    const holding = (field: number): Iterable<CoinAt> => {
      const slots = records.filter((slot) => words[(slot + field) >> 2] !== 0);
      return { [Symbol.iterator]: () => this.coinsOf(slots, field) };
    };
    return { removed: holding(TAKEN_AT), added: holding(COIN_AT) };
  }

  private *coinsOf(slots: readonly number[], field: number): Generator<CoinAt> {
    const { bytes, words } = this.table;
    for (const slot of slots) {
      const coin = this.read(slot + field) as ChainCoin;
      yield { prevHash: bytes.subarray(slot, slot + 32), prevIndex: words[(slot + INDEX_AT) >> 2] >>> 0, coin };
    }
  }

  private write(field: number, at: number, { position, value, script }: ChainCoin): void {
    const { bytes, words, numbers } = this.table;
    numbers[at >> 3] = position;
    numbers[(at + VALUE_AT) >> 3] = value;
    words[(at + LENGTH_AT) >> 2] = script.length;
    bytes.set(script, at + SCRIPT_AT);
    words[field >> 2] = at;
  }

  private read(field: number): ChainCoin | undefined {
    const { bytes, words, numbers } = this.table;
    const at = words[field >> 2];
    if (at === 0) return undefined;
    // A copy, since the coin may outlive the layer.
    const length = words[(at + LENGTH_AT) >> 2];
    const script = length === 0 ? EMPTY : copyBytes(bytes, at + SCRIPT_AT, length);
    return new ChainCoin(numbers[at >> 3], numbers[(at + VALUE_AT) >> 3], script);
  }
}
