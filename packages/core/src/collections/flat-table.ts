const HEADER_SIZE = 8;

/**
 * A hash table of variable-size records in one growing buffer. A batch of blocks has hundreds of thousands of coins and
 * scripts, and as objects in a Map they cost more in garbage collection than validating them does.
 *
 * A record is known by its byte offset, which is a multiple of 8 and never 0. The views are replaced as the table grows.
 */
export class FlatTable {
  bytes = new Uint8Array(4096);
  words = new Int32Array(this.bytes.buffer);
  numbers = new Float64Array(this.bytes.buffer);
  /** Those made by `insert`, in order. */
  readonly records: number[] = [];
  /** Before each record lie its fingerprint and the next record of its bucket. */
  private buckets = new Int32Array(64);
  private used = HEADER_SIZE;

  /** The newest record with this fingerprint, or with `after` the one before that. 0 if there is none. */
  find(fingerprint: number, after = 0): number {
    const words = this.words;
    let record = after ? words[(after >> 2) - 1] : this.buckets[fingerprint & (this.buckets.length - 1)];
    while (record && words[(record >> 2) - 2] !== fingerprint) record = words[(record >> 2) - 1];
    return record;
  }

  /** A new record of zeros. `fingerprint` is a signed 32-bit number. */
  insert(fingerprint: number, size: number): number {
    const record = this.reserve(HEADER_SIZE + size) + HEADER_SIZE;
    this.words[(record >> 2) - 2] = fingerprint;
    this.records.push(record);
    if (this.records.length * 2 <= this.buckets.length) this.link(record);
    else {
      this.buckets = new Int32Array(this.buckets.length * 4);
      for (const each of this.records) this.link(each);
    }
    return record;
  }

  /** Gives a record another fingerprint, so that its space can serve another key. */
  refile(record: number, fingerprint: number): void {
    const { words, buckets } = this;
    const bucket = words[(record >> 2) - 2] & (buckets.length - 1);
    const next = words[(record >> 2) - 1];
    if (buckets[bucket] === record) buckets[bucket] = next;
    else {
      let before = buckets[bucket];
      while (words[(before >> 2) - 1] !== record) before = words[(before >> 2) - 1];
      words[(before >> 2) - 1] = next;
    }
    words[(record >> 2) - 2] = fingerprint;
    this.link(record);
  }

  /** Zeroed space that no fingerprint leads to. */
  reserve(size: number): number {
    const at = this.used;
    this.used += (size + 7) & ~7;
    if (this.used > this.bytes.length) {
      // Pages cost nothing until they are written, so growing by much saves copies and wastes no memory.
      const grown = new Uint8Array(Math.max(this.used, Math.min(this.bytes.length * 8, this.bytes.length + 2 ** 26)));
      grown.set(this.bytes.subarray(0, at));
      this.bytes = grown;
      this.words = new Int32Array(grown.buffer);
      this.numbers = new Float64Array(grown.buffer);
    }
    return at;
  }

  /** Empties it but keeps its memory, the first touch of which costs more than filling it does. */
  clear(): this {
    this.bytes.fill(0, 0, this.used);
    this.buckets.fill(0);
    this.records.length = 0;
    this.used = HEADER_SIZE;
    return this;
  }

  private link(record: number): void {
    const bucket = this.words[(record >> 2) - 2] & (this.buckets.length - 1);
    this.words[(record >> 2) - 1] = this.buckets[bucket];
    this.buckets[bucket] = record;
  }
}
