/**
 * A bulk load does not update `scripts`. It stores each batch's changes by the first byte of their keys, and at the end
 * adds them up here, a range of keys at a time. That bounds the memory and the work that a kill loses, and each row is
 * written once, in the order of its index.
 */
import type { Queryable } from "../connection.ts";
import type { ChainStore } from "./chain-store.ts";
import { CopyRows } from "./copy.ts";
import { ScriptRows } from "./script-rows.ts";
import type { ScriptTotals } from "./script-totals.ts";

const PARTS = 256;
/** Parts share a commit until their deltas come to this many bytes. */
const RANGE_BYTES = 2_000_000;
/** A part with more than this is read several times, for a share of its keys each time. */
const MEMORY_BYTES = 100_000_000;

interface Range {
  readonly first: number;
  last: number;
  bytes: number;
}

export function storeDeltas(sql: Queryable, totals: ScriptTotals): Promise<void> {
  const rows = new CopyRows(["part", "deltas"]);
  for (const [part, deltas] of totals.deltas(PARTS).entries()) {
    if (deltas.length > 0) rows.row(deltas.length).int2(part).bytes(deltas);
  }
  return rows.copyInto(sql, "script_deltas");
}

async function pendingRanges(sql: Queryable): Promise<Range[]> {
  const parts = await sql<{ part: number; bytes: number }[]>`
    select part, sum(length(deltas)) as bytes from script_deltas group by part order by part`;
  const ranges: Range[] = [];
  for (const { part, bytes } of parts) {
    const open = ranges.at(-1);
    if (open && open.bytes < RANGE_BYTES) Object.assign(open, { last: part, bytes: open.bytes + bytes });
    else ranges.push({ first: part, last: part, bytes });
  }
  return ranges;
}

export async function addUpDeltas(store: ChainStore, signal?: AbortSignal, memoryBytes = MEMORY_BYTES): Promise<void> {
  const rows = new ScriptRows(store.network);
  for (const { first, last, bytes } of await store.transaction(pendingRanges)) {
    await store.transaction(async (sql) => {
      const [{ taken }] = await sql<{ taken: boolean }[]>`
        select exists (select from scripts where script_key >= ${first.toString(16).padStart(2, "0").padEnd(32, "0")}) as taken`;
      const shares = Math.min(Math.ceil(bytes / memoryBytes), 256);
      for (let share = 0; share < shares; share++) {
        rows.clear();
        const pages = sql<
          { deltas: Buffer }[]
        >`select deltas from script_deltas where part between ${first} and ${last}`;
        for await (const page of pages.cursor(500)) {
          signal?.throwIfAborted();
          for (const { deltas } of page) rows.add(deltas, share, shares);
        }
        await (taken ? rows.merge(sql, 1) : rows.insert(sql));
      }
      await sql`delete from script_deltas where part between ${first} and ${last}`;
    });
  }
  await store.transaction((sql) => sql`truncate script_deltas`);
}
