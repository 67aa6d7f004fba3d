import { ChainCoin, copyBytes, type Outpoint, readUint32 } from "@assay/core";

const WAYS = 8;
/** A slot is: position and value (8 each), txid (32), output index (4), script length (1), script. */
const SLOT_SIZE = 88;
export const BYTES_PER_COIN: number = SLOT_SIZE + 4;
const HASH_AT = 16;
const INDEX_AT = 48;
const LENGTH_AT = 52;
const SCRIPT_AT = 53;
/** Every address type fits. The few longer scripts are read from Postgres each time. */
const LONGEST_SCRIPT = SLOT_SIZE - SCRIPT_AT;
/** Node 20 allows no typed array over 4 GiB. */
const SHARD_SLOTS = 2 ** 24;

/** Touching fresh memory at random is slow, so the cache starts at about this many slots and grows to its limit. */
const FIRST_SLOTS = 65_536;
const GROWTH = 8;

/**
 * Committed coins in a bounded block of memory outside the JS heap. An outpoint can live in one of eight slots, and the
 * oldest coin among them makes way, since young coins are spent most. A miss says nothing: ask Postgres.
 */
export class CoinCache {
  /** The most coins that it will ever hold. */
  readonly limit: number;
  private capacity = 0;
  private count = 0;
  /** 32 more bits of each slot's outpoint, or 0 for an empty slot, so that a miss touches one cache line. */
  private tags = new Int32Array(0);
  private bytes: Uint8Array[] = [];
  private numbers: Float64Array[] = [];

  constructor(byteLimit: number) {
    this.limit = Math.max(1, Math.floor(byteLimit / BYTES_PER_COIN / WAYS)) * WAYS;
    let capacity = this.limit;
    while (capacity > FIRST_SLOTS * GROWTH) capacity = Math.ceil(capacity / GROWTH / WAYS) * WAYS;
    this.resize(capacity);
  }

  private resize(capacity: number): void {
    const { tags, bytes, numbers } = this;
    this.capacity = capacity;
    this.count = 0;
    this.tags = new Int32Array(capacity);
    const shards = Array.from({ length: Math.ceil(capacity / SHARD_SLOTS) }, (_, n) => {
      return new ArrayBuffer(Math.min(capacity - n * SHARD_SLOTS, SHARD_SLOTS) * SLOT_SIZE);
    });
    this.bytes = shards.map((shard) => new Uint8Array(shard));
    this.numbers = shards.map((shard) => new Float64Array(shard));
    for (let slot = 0; slot < tags.length; slot++) {
      if (tags[slot] === 0) continue;
      const [old, at] = [bytes[slot >>> 24], offsetOf(slot)];
      const outpoint = {
        prevHash: old.subarray(at + HASH_AT, at + INDEX_AT),
        prevIndex: readUint32(old, at + INDEX_AT),
      };
      this.add(outpoint, coinAt(old, numbers[slot >>> 24], at));
    }
  }

  get(outpoint: Outpoint): ChainCoin | undefined {
    const slot = this.find(outpoint);
    return slot < 0 ? undefined : coinAt(this.bytes[slot >>> 24], this.numbers[slot >>> 24], offsetOf(slot));
  }

  /** The outpoint must not be in the cache already. */
  add(outpoint: Outpoint, coin: ChainCoin): void {
    if (coin.script.length > LONGEST_SCRIPT) return;
    if (this.count * 2 > this.capacity && this.capacity < this.limit)
      this.resize(Math.min(this.capacity * GROWTH, this.limit));
    const slot = this.vacancy(this.firstSlot(outpoint));
    const bytes = this.bytes[slot >>> 24];
    const numbers = this.numbers[slot >>> 24];
    const at = offsetOf(slot);
    if (this.tags[slot] === 0) this.count++;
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
    if (slot < 0) return;
    this.tags[slot] = 0;
    this.count--;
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

/** The script is copied, since its slot may be reused while the coin is still in use. */
function coinAt(bytes: Uint8Array, numbers: Float64Array, at: number): ChainCoin {
  const script = copyBytes(bytes, at + SCRIPT_AT, bytes[at + LENGTH_AT]);
  return new ChainCoin(numbers[at / 8], numbers[at / 8 + 1], script);
}

function offsetOf(slot: number): number {
  return (slot & (SHARD_SLOTS - 1)) * SLOT_SIZE;
}

function tagOf({ prevHash, prevIndex }: Outpoint): number {
  return (readUint32(prevHash, 12) + prevIndex * 2) | 1;
}
