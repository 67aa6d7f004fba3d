import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { Queryable } from "../connection.ts";

const SIGNATURE = Buffer.from("PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0", "latin1");
const TRAILER = Buffer.from([0xff, 0xff]);
const CHUNK_SIZE = 1 << 18;
/** Chunks that have been sent are used again, since the first touch of fresh memory costs more than filling it. */
const spareChunks: Uint8Array<ArrayBuffer>[] = [];
const MOST_SPARE_CHUNKS = 256;
const NO_CHUNK = new Uint8Array(0);

/** A `numeric` is given in two parts, which lets it pass 2^53: how many times this it holds, and the rest. */
export const NUMERIC_SPLIT = 1e12;

function chunkOf(size: number): Uint8Array<ArrayBuffer> {
  return (size === CHUNK_SIZE && spareChunks.pop()) || new Uint8Array(size);
}

/** Passes the memory of chunks that are done with on to the next rows. */
export function releaseChunks(chunks: readonly Uint8Array<ArrayBuffer>[]): void {
  for (const { buffer } of chunks) {
    if (buffer.byteLength === CHUNK_SIZE && spareChunks.length < MOST_SPARE_CHUNKS)
      spareChunks.push(new Uint8Array(buffer));
  }
}

/** For another thread to `releaseChunks`, if it is to make about this many bytes of rows for this one. */
export function takeSpareChunks(bytes: number): Uint8Array<ArrayBuffer>[] {
  return spareChunks.splice(0, Math.floor(bytes / CHUNK_SIZE));
}

/** Encoded rows. Each chunk has a buffer of its own, so it can be moved to another thread. */
export interface CopyData {
  readonly count: number;
  readonly chunks: readonly Uint8Array<ArrayBuffer>[];
}

/** Rows in Postgres's binary COPY format. Each `row` is followed by one call per column, in order. */
export class CopyRows {
  count = 0;
  private readonly columns: string;
  private readonly columnCount: number;
  private readonly chunks: Uint8Array<ArrayBuffer>[] = [];
  private chunk = NO_CHUNK;
  private view = new DataView(this.chunk.buffer);
  private at = 0;

  constructor(columns: readonly string[]) {
    this.columns = columns.join(", ");
    this.columnCount = columns.length;
  }

  /** `variableBytes` is at least the size of the row's `bytes` values. Room is made here, once a row. */
  row(variableBytes = 0): this {
    this.makeRoom(2 + this.columnCount * 26 + variableBytes);
    this.view.setInt16(this.at, this.columnCount);
    this.at += 2;
    this.count++;
    return this;
  }

  private makeRoom(needed: number): void {
    if (this.at + needed <= this.chunk.length) return;
    const size = Math.max(needed, 1024, Math.min(this.chunk.length * 16, CHUNK_SIZE));
    this.endChunk();
    this.chunk = chunkOf(size);
    this.view = new DataView(this.chunk.buffer);
  }

  private endChunk(): void {
    if (this.at > 0) this.chunks.push(this.chunk.subarray(0, this.at));
    this.chunk = NO_CHUNK;
    this.at = 0;
  }

  /** Returns the rows so far, and forgets them. */
  take(): CopyData {
    this.endChunk();
    const data = { count: this.count, chunks: this.chunks.splice(0) };
    this.count = 0;
    return data;
  }

  /** Takes over rows with the same columns. Those of a small block are copied, so that each is not a write of its own. */
  append({ count, chunks }: CopyData): this {
    this.count += count;
    if (chunks.length > 2 || chunks.some(({ length }) => length > CHUNK_SIZE / 8)) {
      this.endChunk();
      this.chunks.push(...chunks);
      return this;
    }
    for (const chunk of chunks) {
      this.makeRoom(chunk.length);
      this.chunk.set(chunk, this.at);
      this.at += chunk.length;
    }
    return this;
  }

  private field(length: number): number {
    this.view.setInt32(this.at, length);
    this.at += 4 + length;
    return this.at - length;
  }

  null(): this {
    this.view.setInt32(this.at, -1);
    this.at += 4;
    return this;
  }

  boolean(value: boolean): this {
    this.chunk[this.field(1)] = Number(value);
    return this;
  }

  int2(value: number): this {
    this.view.setInt16(this.field(2), value);
    return this;
  }

  int4(value: number): this {
    this.view.setInt32(this.field(4), value);
    return this;
  }

  int8(value: number): this {
    const at = this.field(8);
    this.view.setInt32(at, Math.floor(value / 2 ** 32));
    this.view.setUint32(at + 4, value >>> 0);
    return this;
  }

  /** Not negative. Postgres takes it as digits of base 10,000: here four for `high`, and three for `low`. */
  numeric(high: number, low: number): this {
    const at = this.field(22);
    // The number of digits and the weight of the first, then zeros for the sign and the scale.
    this.view.setInt32(at, (7 << 16) | 6);
    this.view.setInt32(at + 4, 0);
    for (let digit = 6, rest = low; digit >= 0; digit--) {
      const above = Math.floor(rest / 10_000);
      this.view.setInt16(at + 8 + 2 * digit, rest - above * 10_000);
      rest = digit === 4 ? high : above;
    }
    return this;
  }

  bytes(value: Uint8Array): this {
    this.chunk.set(value, this.field(value.length));
    return this;
  }

  /** A `bytea` for the caller to fill. */
  space(length: number): Uint8Array {
    const at = this.field(length);
    return this.chunk.subarray(at, at + length);
  }

  /** The first 16 bytes of a script's SHA-256. */
  scriptKey(scriptHash: Uint8Array, from = 0): this {
    const at = this.field(16);
    for (let i = 0; i < 16; i++) this.chunk[at + i] = scriptHash[from + i];
    return this;
  }

  /** Takes wire order and stores display order. */
  hash(wire: Uint8Array): this {
    const last = this.field(32) + 31;
    for (let i = 0; i < 32; i++) this.chunk[last - i] = wire[i];
    return this;
  }

  /** Writes the rows so far, and forgets them. `freeze` is for a table that this transaction created or truncated. */
  async copyInto(sql: Queryable, table: string, { freeze = false }: { freeze?: boolean } = {}): Promise<void> {
    if (this.count === 0) return;
    const { chunks } = this.take();
    await this.send(sql, table, freeze, [SIGNATURE, ...chunks, TRAILER]);
    releaseChunks(chunks);
  }

  /** Has `add` make each item's rows only as Postgres is ready for them, so that they are never all in memory. */
  copyEach<Item>(sql: Queryable, table: string, items: Iterable<Item>, add: (item: Item) => void): Promise<void> {
    return this.send(sql, table, false, this.chunksAsMade(items, add));
  }

  private *chunksAsMade<Item>(items: Iterable<Item>, add: (item: Item) => void): Generator<Uint8Array> {
    yield SIGNATURE;
    for (const item of items) {
      add(item);
      if (this.chunks.length > 0) yield* this.chunks.splice(0);
    }
    yield* this.take().chunks;
    yield TRAILER;
  }

  private async send(sql: Queryable, table: string, freeze: boolean, data: Iterable<Uint8Array>): Promise<void> {
    const target = await sql
      .unsafe(`copy ${table} (${this.columns}) from stdin (format binary${freeze ? ", freeze" : ""})`)
      .writable();
    await pipeline(Readable.from(data), target);
  }
}
