import { randomInt } from "node:crypto";
import { ByteReader, ByteWriter, sha256, startsWith } from "@assay/core";
import { FlatTable } from "@assay/core/collections/flat-table";
import type { CopyRows } from "./copy.ts";

/** What a batch does to one script: three numbers, four counts, its key, and the script or, if that is long, its hash. */
const [RECEIVED, SENT, LAST_POSITION] = [0, 1, 2];
const [TX_COUNT, FUNDED_COUNT, SPENT_COUNT, LENGTH] = [6, 7, 8, 9];
const [KEY_AT, NAME_AT] = [40, 56];
/** A block can spend 240 MB of scripts, but can pay to only a megabyte of them. So a long one is kept only if paid. */
const LONG_SCRIPT = 128;

const SEED = randomInt(2 ** 31);
/** A sum that has passed this starts a new record, before it can stop being exact. */
const LARGEST_SUM = 2 ** 52;

/** Deltas are grouped by the first twelve bits of their keys. */
export const DELTA_PARTS = 4096;

export function partOf(bytes: Uint8Array, keyAt: number): number {
  return (bytes[keyAt] << 4) | (bytes[keyAt + 1] >> 4);
}

/**
 * Changes to `scripts`, as `ScriptRows` reads them. A delta is the key, then as LEB128 numbers the satoshis received and
 * sent and the counts of transactions, payments and spends. If there are payments, which alone can be a script's first
 * appearance, the script follows with a compact-size length.
 */
export interface Deltas {
  readonly bytes: Uint8Array<ArrayBuffer>;
  /** Where each part starts, and last where they end. */
  readonly starts: Uint32Array<ArrayBuffer>;
}

export interface Delta {
  readonly bytes: Uint8Array;
  readonly key: Uint8Array;
  readonly spends: number;
  /** Undefined if it has no payments. */
  readonly script: Uint8Array | undefined;
}

export function* readDeltas(bytes: Uint8Array): Generator<Delta> {
  for (const reader = new ByteReader(bytes); reader.remaining > 0; ) {
    const [start, key] = [reader.offset, reader.bytes(16)];
    for (let sums = 0; sums < 3; sums++) reader.varint();
    const [payments, spends] = [reader.varint(), reader.varint()];
    const script = payments > 0 ? reader.varBytes() : undefined;
    yield { bytes: reader.since(start), key, spends, script };
  }
}

/**
 * Adds up a batch by script, so that each script is hashed and written once however often it appears.
 * Transactions must come one after another. `fund` and `spend` return the record to give to `writeKey`.
 */
export class ScriptTotals {
  private readonly table = new FlatTable();
  private readonly longScripts = new Map<number, Uint8Array>();
  private readonly writer = new ByteWriter();

  fund(script: Uint8Array, position: number, value: number): number {
    const record = this.count(script, position, value, RECEIVED, FUNDED_COUNT);
    // A copy, since a view would keep its whole block in memory.
    if (script.length > LONG_SCRIPT) this.longScripts.set(record, new Uint8Array(script));
    return record;
  }

  spend(script: Uint8Array, position: number, value: number): number {
    return this.count(script, position, value, SENT, SPENT_COUNT);
  }

  writeKey(rows: CopyRows, record: number): CopyRows {
    return rows.scriptKey(this.table.bytes, record + KEY_AT);
  }

  private count(script: Uint8Array, position: number, value: number, sum: number, counter: number): number {
    const record = this.recordOf(script);
    const { words, numbers } = this.table;
    words[(record >> 2) + counter]++;
    numbers[(record >> 3) + sum] += value;
    // The genesis transaction, at position 0, touches no script.
    if (numbers[(record >> 3) + LAST_POSITION] !== position) words[(record >> 2) + TX_COUNT]++;
    numbers[(record >> 3) + LAST_POSITION] = position;
    return record;
  }

  private recordOf(script: Uint8Array): number {
    const { table } = this;
    const name = script.length > LONG_SCRIPT ? sha256(script) : script;
    let fingerprint = SEED;
    for (let i = 0; i < name.length; i++) {
      fingerprint = Math.imul(fingerprint ^ name[i], 0x2c1b3c6d);
      fingerprint ^= fingerprint >>> 15;
    }
    let found = table.find(fingerprint);
    while (
      found &&
      !(table.words[(found >> 2) + LENGTH] === script.length && startsWith(table.bytes, name, found + NAME_AT))
    ) {
      found = table.find(fingerprint, found);
    }
    const sums = found >> 3;
    if (found && table.numbers[sums + RECEIVED] + table.numbers[sums + SENT] < LARGEST_SUM) return found;

    const record = table.insert(fingerprint, NAME_AT + Math.max(name.length, 16));
    // The name overwrites the half of the hash that is no part of the key.
    table.bytes.set(name === script ? sha256(script) : name, record + KEY_AT);
    table.bytes.set(name, record + NAME_AT);
    table.words[(record >> 2) + LENGTH] = script.length;
    if (found) table.numbers[(record >> 3) + LAST_POSITION] = table.numbers[sums + LAST_POSITION];
    return record;
  }

  /** Returns the totals, and starts again from none. */
  takeDeltas(): Deltas {
    const { bytes, words, numbers, records } = this.table;
    const ends = new Uint32Array(DELTA_PARTS + 1);
    for (const record of records) ends[partOf(bytes, record + KEY_AT) + 1]++;
    for (let part = 1; part < DELTA_PARTS; part++) ends[part] += ends[part - 1];
    const order = new Int32Array(records.length);
    for (const record of records) order[ends[partOf(bytes, record + KEY_AT)]++] = record;

    const writer = this.writer.reset();
    const starts = new Uint32Array(DELTA_PARTS + 1);
    for (let part = 0, next = 0; part < DELTA_PARTS; starts[++part] = writer.length) {
      for (; next < ends[part]; next++) {
        const record = order[next];
        writer.range(bytes, record + KEY_AT, 16);
        writer.varint(numbers[(record >> 3) + RECEIVED]).varint(numbers[(record >> 3) + SENT]);
        for (let count = TX_COUNT; count <= SPENT_COUNT; count++) writer.varint(words[(record >> 2) + count]);
        if (words[(record >> 2) + FUNDED_COUNT] === 0) continue;
        const length = words[(record >> 2) + LENGTH];
        const long = length > LONG_SCRIPT && this.longScripts.get(record);
        if (long) writer.varBytes(long);
        else writer.compactSize(length).range(bytes, record + NAME_AT, length);
      }
    }
    this.table.clear();
    this.longScripts.clear();
    return { bytes: writer.finish().slice(), starts };
  }
}
