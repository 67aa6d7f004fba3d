import { randomInt } from "node:crypto";
import { ByteWriter, sha256, startsWith } from "@assay/core";
import { FlatTable } from "@assay/core/collections/flat-table";
import type { CopyRows } from "./copy.ts";

/** What a batch does to one script: three numbers, four counts, its key, and the script itself. */
const [RECEIVED, SENT, LAST_POSITION] = [0, 1, 2];
const [TX_COUNT, FUNDED_COUNT, SPENT_COUNT, LENGTH] = [6, 7, 8, 9];
const [KEY_AT, SCRIPT_AT] = [40, 56];

const SEED = randomInt(2 ** 31);
/** A sum that has passed this starts a new record, before it can stop being exact. */
const LARGEST_SUM = 2 ** 52;
const spareTables: FlatTable[] = [];

/**
 * Adds up a batch by script, so that each script is hashed and written once however often it appears.
 * Transactions must come one after another. `fund` and `spend` return the record to give to `writeKey`.
 */
export class ScriptTotals {
  private table = spareTables.pop() ?? new FlatTable();

  /** Empties it, and passes its memory on to the next. */
  release(): void {
    spareTables[0] = this.table.clear();
    this.table = new FlatTable();
  }

  fund(script: Uint8Array, position: number, value: number): number {
    return this.count(script, position, value, RECEIVED, FUNDED_COUNT);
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

  recordOf(script: Uint8Array): number {
    const { table } = this;
    let fingerprint = SEED;
    for (let i = 0; i < script.length; i++) {
      fingerprint = Math.imul(fingerprint ^ script[i], 0x2c1b3c6d);
      fingerprint ^= fingerprint >>> 15;
    }
    let found = table.find(fingerprint);
    while (
      found &&
      !(table.words[(found >> 2) + LENGTH] === script.length && startsWith(table.bytes, script, found + SCRIPT_AT))
    ) {
      found = table.find(fingerprint, found);
    }
    const sums = found >> 3;
    if (found && table.numbers[sums + RECEIVED] + table.numbers[sums + SENT] < LARGEST_SUM) return found;

    const record = table.insert(fingerprint, SCRIPT_AT + Math.max(script.length, 16));
    // The script overwrites the half of the hash that is no part of the key.
    table.bytes.set(sha256(script), record + KEY_AT);
    table.bytes.set(script, record + SCRIPT_AT);
    table.words[(record >> 2) + LENGTH] = script.length;
    if (found) table.numbers[(record >> 3) + LAST_POSITION] = table.numbers[sums + LAST_POSITION];
    return record;
  }

  /**
   * The totals as `ScriptRows` reads them, in up to 256 equal ranges of keys. A delta is the key, then as LEB128 numbers
   * the satoshis received and sent and the counts of transactions, payments and spends. If there are payments, which
   * alone can be a script's first appearance, the script follows with a compact-size length.
   */
  deltas(parts: number): Uint8Array[] {
    const { bytes, words, numbers, records } = this.table;
    const writers = Array.from({ length: parts }, () => new ByteWriter(Math.ceil((records.length * 64) / parts)));
    for (const record of records) {
      const writer = writers[(bytes[record + KEY_AT] * parts) >> 8].range(bytes, record + KEY_AT, 16);
      writer.varint(numbers[(record >> 3) + RECEIVED]).varint(numbers[(record >> 3) + SENT]);
      for (let count = TX_COUNT; count <= SPENT_COUNT; count++) writer.varint(words[(record >> 2) + count]);
      const length = words[(record >> 2) + LENGTH];
      if (words[(record >> 2) + FUNDED_COUNT] > 0) writer.compactSize(length).range(bytes, record + SCRIPT_AT, length);
    }
    return writers.map((writer) => writer.finish());
  }
}
