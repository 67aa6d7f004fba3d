import { allocate, ChainCoin, type Outpoint, readUint32 } from "@assay/core";

const WAYS = 8;
/** A slot is: position and value (8 each), txid (32), output index (4), script length (1), script. */
const SLOT_SIZE = 88;
const HASH_AT = 16;
const INDEX_AT = 48;
const LENGTH_AT = 52;
const SCRIPT_AT = 53;
/** Every address type fits. The few longer scripts are read from Postgres each time. */
const LONGEST_SCRIPT = SLOT_SIZE - SCRIPT_AT;
/** Node 20 allows no typed array over 4 GiB. */
const SHARD_SLOTS = 2 ** 24;

/**
 * Committed coins in a fixed block of memory outside the JS heap. An outpoint can live in one of eight slots, and the
 * oldest coin among them makes way, since young coins are spent most. A miss says nothing: ask Postgres.
 */
export class CoinCache {
  readonly capacity: number;
  /** 32 more bits of each slot's outpoint, or 0 for an empty slot, so that a miss touches one cache line. */
  private readonly tags: Int32Array;
  private readonly bytes: Uint8Array[] = [];
  private readonly numbers: Float64Array[] = [];

  constructor(byteLimit: number) {
    this.capacity = Math.max(1, Math.floor(byteLimit / (SLOT_SIZE + 4) / WAYS)) * WAYS;
    this.tags = new Int32Array(this.capacity);
    for (let left = this.capacity; left > 0; left -= SHARD_SLOTS) {
      const shard = new ArrayBuffer(Math.min(left, SHARD_SLOTS) * SLOT_SIZE);
      this.bytes.push(new Uint8Array(shard));
      this.numbers.push(new Float64Array(shard));
    }
  }

  get(outpoint: Outpoint): ChainCoin | undefined {
    const slot = this.find(outpoint);
    if (slot < 0) return undefined;
    const bytes = this.bytes[slot >>> 24];
    const numbers = this.numbers[slot >>> 24];
    const at = offsetOf(slot);
    const script = allocate(bytes[at + LENGTH_AT]);
    for (let i = 0; i < script.length; i++) script[i] = bytes[at + SCRIPT_AT + i];
    return new ChainCoin(numbers[at / 8], numbers[at / 8 + 1], script);
  }

  /** The outpoint must not be in the cache already. */
  add(outpoint: Outpoint, coin: ChainCoin): void {
    if (coin.script.length > LONGEST_SCRIPT) return;
    const slot = this.vacancy(this.firstSlot(outpoint));
    const bytes = this.bytes[slot >>> 24];
    const numbers = this.numbers[slot >>> 24];
    const at = offsetOf(slot);
    this.tags[slot] = tagOf(outpoint);
    numbers[at / 8] = coin.position;
    numbers[at / 8 + 1] = coin.value;
    bytes.set(outpoint.prevHash, at + HASH_AT);
    for (let i = 0; i < 4; i++) bytes[at + INDEX_AT + i] = outpoint.prevIndex >>> (8 * i);
    bytes[at + LENGTH_AT] = coin.script.length;
    bytes.set(coin.script, at + SCRIPT_AT);
  }

  delete(outpoint: Outpoint): void {
    const slot = this.find(outpoint);
    if (slot >= 0) this.tags[slot] = 0;
  }

  private firstSlot({ prevHash, prevIndex }: Outpoint): number {
    return (((readUint32(prevHash, 8) + prevIndex) >>> 0) % (this.capacity / WAYS)) * WAYS;
  }

  private find(outpoint: Outpoint): number {
    const tag = tagOf(outpoint);
    const first = this.firstSlot(outpoint);
    for (let slot = first; slot < first + WAYS; slot++) {
      if (this.tags[slot] !== tag) continue;
      const bytes = this.bytes[slot >>> 24];
      const at = offsetOf(slot);
      let same = readUint32(bytes, at + INDEX_AT) === outpoint.prevIndex;
      for (let i = 0; same && i < 32; i++) same = bytes[at + HASH_AT + i] === outpoint.prevHash[i];
      if (same) return slot;
    }
    return -1;
  }

  private vacancy(first: number): number {
    for (let slot = first; slot < first + WAYS; slot++) if (this.tags[slot] === 0) return slot;
    const numbers = this.numbers[first >>> 24];
    let oldest = first;
    for (let slot = first + 1; slot < first + WAYS; slot++) {
      if (numbers[offsetOf(slot) / 8] < numbers[offsetOf(oldest) / 8]) oldest = slot;
    }
    return oldest;
  }
}

function offsetOf(slot: number): number {
  return (slot & (SHARD_SLOTS - 1)) * SLOT_SIZE;
}

function tagOf({ prevHash, prevIndex }: Outpoint): number {
  return (readUint32(prevHash, 12) + prevIndex * 2) | 1;
}
