import { randomInt } from "node:crypto";
import { addressOf, equalBytes, type Network, sha256 } from "@assay/core";
import type { Queryable } from "../connection.ts";
import { CopyRows } from "./copy.ts";

/** What a batch does to one script. */
export class ScriptDelta {
  readonly script: Uint8Array;
  readonly hash: Uint8Array;
  readonly next: ScriptDelta | undefined;
  txCount = 0;
  fundedCount = 0;
  fundedSum = 0;
  spentCount = 0;
  balance = 0;
  private lastPosition: number;

  constructor(script: Uint8Array, next: ScriptDelta | undefined, same?: ScriptDelta) {
    this.script = script;
    this.hash = same?.hash ?? sha256(script);
    this.next = next;
    this.lastPosition = same?.lastPosition ?? -1;
  }

  fund(position: number, value: number): void {
    this.touch(position);
    this.fundedCount++;
    this.fundedSum += value;
    this.balance += value;
  }

  spend(position: number, value: number): void {
    this.touch(position);
    this.spentCount++;
    this.balance -= value;
  }

  private touch(position: number): void {
    if (position !== this.lastPosition) this.txCount++;
    this.lastPosition = position;
  }
}

const SEED = randomInt(2 ** 31);
/** A sum that has passed this starts a new row, before it can stop being exact. Postgres adds the rows up. */
const LARGEST_SUM = 2 ** 52;

/** Adds up a batch by script, so that each script is hashed, spelled and written once however often it appears. */
export class ScriptTotals {
  private readonly byFingerprint = new Map<number, ScriptDelta>();
  private readonly deltas: ScriptDelta[] = [];

  /** Transactions must come one after another. */
  for(script: Uint8Array): ScriptDelta {
    let fingerprint = SEED;
    for (let i = 0; i < script.length; i++) {
      fingerprint = Math.imul(fingerprint ^ script[i], 0x2c1b3c6d);
      fingerprint ^= fingerprint >>> 15;
    }
    const first = this.byFingerprint.get(fingerprint >> 2);
    let found = first;
    while (found && !equalBytes(found.script, script)) found = found.next;
    if (found && found.fundedSum < LARGEST_SUM) return found;
    const delta = new ScriptDelta(script, first, found);
    this.byFingerprint.set(fingerprint >> 2, delta);
    this.deltas.push(delta);
    return delta;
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
    for (const delta of this.deltas) {
      rows
        .row(delta.script.length + 90)
        .scriptKey(delta.hash)
        .int8(sign * delta.balance)
        .int8(sign * delta.fundedSum);
      rows
        .int4(sign * delta.txCount)
        .int4(sign * delta.fundedCount)
        .int4(sign * delta.spentCount);
      // Only a payment can be a script's first appearance.
      const mayBeNew = sign > 0 && delta.fundedCount > 0;
      const address = mayBeNew ? addressOf(delta.script, network) : undefined;
      if (mayBeNew) rows.bytes(delta.script);
      else rows.null();
      if (address) rows.ascii(address);
      else rows.null();
    }
    return rows;
  }
}

/** Adds a table of deltas to `scripts`. Leaving out the upsert, when there is nothing to update, halves the time. */
export async function mergeDeltas(
  sql: Queryable,
  source: "script_deltas" | "batch_deltas",
  upsert: boolean,
): Promise<void> {
  const update = `on conflict (script_key) do update set
    balance = s.balance + excluded.balance, funded_sum = s.funded_sum + excluded.funded_sum,
    tx_count = s.tx_count + excluded.tx_count, funded_count = s.funded_count + excluded.funded_count,
    spent_count = s.spent_count + excluded.spent_count`;
  await sql.unsafe(
    `insert into scripts as s (script_key, balance, funded_sum, tx_count, funded_count, spent_count, script, address)
    select script_key, sum(balance), sum(funded_sum), sum(tx_count), sum(funded_count), sum(spent_count),
      coalesce((array_agg(script) filter (where script is not null))[1], ''), max(address)
    from ${source} group by script_key order by script_key ${upsert ? update : ""}`,
  );
}
