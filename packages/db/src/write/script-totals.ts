import { randomInt } from "node:crypto";
import { addressOf, type Network, sha256, startsWith } from "@assay/core";
import { FlatTable } from "@assay/core/collections/flat-table";
import type { Queryable } from "../connection.ts";
import { CopyRows } from "./copy.ts";

/** What a batch does to one script: three numbers, four counts, its key, and the script itself. */
const [BALANCE, FUNDED_SUM, LAST_POSITION] = [0, 1, 2];
const [TX_COUNT, FUNDED_COUNT, SPENT_COUNT, LENGTH] = [6, 7, 8, 9];
const [KEY_AT, SCRIPT_AT] = [40, 56];

const SEED = randomInt(2 ** 31);
/** A sum that has passed this starts a new row, before it can stop being exact. Postgres adds the rows up. */
const LARGEST_SUM = 2 ** 52;

/**
 * Adds up a batch by script, so that each script is hashed, spelled and written once however often it appears.
 * Transactions must come one after another. `fund` and `spend` return the record to give to `writeKey`.
 */
export class ScriptTotals {
  private readonly table = new FlatTable();

  fund(script: Uint8Array, position: number, value: number): number {
    const record = this.count(script, position, value, FUNDED_COUNT);
    this.table.numbers[(record >> 3) + FUNDED_SUM] += value;
    return record;
  }

  spend(script: Uint8Array, position: number, value: number): number {
    return this.count(script, position, -value, SPENT_COUNT);
  }

  writeKey(rows: CopyRows, record: number): CopyRows {
    return rows.scriptKey(this.table.bytes, record + KEY_AT);
  }

  private count(script: Uint8Array, position: number, change: number, counter: number): number {
    const record = this.recordOf(script);
    const { words, numbers } = this.table;
    words[(record >> 2) + counter]++;
    numbers[(record >> 3) + BALANCE] += change;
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
    if (found && table.numbers[(found >> 3) + FUNDED_SUM] < LARGEST_SUM) return found;

    const record = table.insert(fingerprint, SCRIPT_AT + script.length);
    const hash = sha256(script);
    for (let i = 0; i < 16; i++) table.bytes[record + KEY_AT + i] = hash[i];
    table.bytes.set(script, record + SCRIPT_AT);
    table.words[(record >> 2) + LENGTH] = script.length;
    if (found) table.numbers[(record >> 3) + LAST_POSITION] = table.numbers[(found >> 3) + LAST_POSITION];
    return record;
  }

  /** `sign` is -1 to undo the batch. */
  rows(network: Network, sign: 1 | -1): CopyRows {
    const rows = new CopyRows([
      "script_key",
      "balance",
      "funded_sum",
      "tx_count",
      "funded_count",
      "spent_count",
      "script",
      "address",
    ]);
    const { bytes, words, numbers, records } = this.table;
    for (const record of records) {
      const length = words[(record >> 2) + LENGTH];
      this.writeKey(rows.row(length + 90), record);
      rows.int8(sign * numbers[(record >> 3) + BALANCE]).int8(sign * numbers[(record >> 3) + FUNDED_SUM]);
      for (let count = TX_COUNT; count <= SPENT_COUNT; count++) rows.int4(sign * words[(record >> 2) + count]);
      // Only a payment can be a script's first appearance.
      if (sign < 0 || words[(record >> 2) + FUNDED_COUNT] === 0) {
        rows.null().null();
        continue;
      }
      const script = bytes.subarray(record + SCRIPT_AT, record + SCRIPT_AT + length);
      const address = addressOf(script, network);
      rows.bytes(script);
      if (address) rows.ascii(address);
      else rows.null();
    }
    return rows;
  }
}

/** Adds a table of deltas to `scripts`. Leaving out the upsert, when there is nothing to update, halves the time. */
export async function mergeDeltas(
  sql: Queryable,
  source: `script_deltas_${string}` | "batch_deltas",
  upsert: boolean,
): Promise<void> {
  const update = `on conflict (script_key) do update set
    balance = s.balance + excluded.balance, funded_sum = s.funded_sum + excluded.funded_sum,
    tx_count = s.tx_count + excluded.tx_count, funded_count = s.funded_count + excluded.funded_count,
    spent_count = s.spent_count + excluded.spent_count`;
  await sql.unsafe(
    `insert into scripts as s (script_key, balance, funded_sum, tx_count, funded_count, spent_count, script, address)
    select script_key, sum(balance), sum(funded_sum), sum(tx_count), sum(funded_count), sum(spent_count),
      coalesce(substr(string_agg(script, ''), 1, max(length(script))), ''), max(address)
    from ${source} group by script_key order by script_key ${upsert ? update : ""}`,
  );
}
