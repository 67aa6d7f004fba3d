/**
 * A bulk load does not update `scripts`. It stores each batch's changes by the start of their keys, and at the end adds
 * them up here, a range of keys at a time. That bounds the memory and the work that a kill loses. Each delta is read
 * once, and each row is written once, in the order of its index.
 */
import { concatBytes, type Network } from "@assay/core";
import type { Queryable } from "../connection.ts";
import { type CopyData, CopyRows } from "./copy.ts";
import { insertScripts, mergeScripts, scriptRows } from "./script-rows.ts";
import { DELTA_PARTS, type Deltas, partOf, readDeltas } from "./script-totals.ts";

/** Format 1 numbered its parts 0 to 255, by the key's first byte. Today's are stored above those. */
const FIRST_PART = DELTA_PARTS;
/** Parts share a commit until their deltas come to about this many bytes. */
const RANGE_BYTES = 2_000_000;
/** The most deltas that are being added up at once. Doing so takes a few times their size. */
const BYTES_AT_ONCE = 400_000_000;

interface DeltaStore {
  readonly network: Network;
  readonly pool: Queryable;
  transaction<Result>(work: (sql: Queryable) => Promise<Result>): Promise<Result>;
}

/** Other threads, on which to run `scriptRows`. */
export interface ScriptAdders {
  readonly count: number;
  scriptRows(deltas: Uint8Array, network: Network): Promise<CopyData>;
}

const THIS_THREAD: ScriptAdders = { count: 1, scriptRows: async (deltas, network) => scriptRows([deltas], network) };

function storeParts(sql: Queryable, slicesOf: (part: number) => readonly Uint8Array[]): Promise<void> {
  const rows = new CopyRows(["part", "deltas"]);
  return rows.copyEach(sql, "script_deltas", new Array(DELTA_PARTS).keys(), (part) => {
    const deltas = concatBytes(slicesOf(part));
    if (deltas.length > 0)
      rows
        .row(deltas.length)
        .int2(FIRST_PART + part)
        .bytes(deltas);
  });
}

export function storeDeltas(sql: Queryable, deltas: readonly Deltas[]): Promise<void> {
  return storeParts(sql, (part) => deltas.map(({ bytes, starts }) => bytes.subarray(starts[part], starts[part + 1])));
}

/** Moves some rows of a load that format 1 began into today's parts. False once none is left. */
async function splitOldParts(sql: Queryable): Promise<boolean> {
  const rows = await sql<{ deltas: Buffer }[]>`
    delete from script_deltas where ctid = any(array(
      select ctid from script_deltas where part < ${FIRST_PART} order by part limit 2000))
    returning deltas`;
  const parts = Array.from({ length: DELTA_PARTS }, (): Uint8Array[] => []);
  for (const { deltas } of rows) for (const { key, bytes } of readDeltas(deltas)) parts[partOf(key, 0)].push(bytes);
  await storeParts(sql, (part) => parts[part]);
  return rows.length > 0;
}

/** Ranges are read and added up side by side, and committed in order. */
export async function addUpDeltas(
  store: DeltaStore,
  signal?: AbortSignal,
  adders: ScriptAdders = THIS_THREAD,
  rangeBytes = RANGE_BYTES,
): Promise<void> {
  const { pool, network } = store;
  while (await store.transaction(splitOldParts)) signal?.throwIfAborted();
  // Keys are hashes, so the parts are of one size, and the table need not be read to plan.
  const [{ size }] = await pool<{ size: number }[]>`select pg_table_size('script_deltas') as size`;
  const width = Math.max(1, Math.floor((DELTA_PARTS * rangeBytes) / size));
  const atOnce = Math.max(1, Math.min(adders.count + 1, Math.floor((BYTES_AT_ONCE * DELTA_PARTS) / (size * width))));
  const stored = (first: number): [number, number] => [
    FIRST_PART + first,
    FIRST_PART + Math.min(first + width, DELTA_PARTS) - 1,
  ];

  const addUp = async (first: number): Promise<CopyData> => {
    const [from, to] = stored(first);
    const rows = await pool<
      { deltas: Buffer }[]
    >`select deltas from script_deltas where part between ${from} and ${to}`;
    return adders.scriptRows(concatBytes(rows.map(({ deltas }) => deltas)), network);
  };
  const write = async (sql: Queryable, first: number, rows: CopyData): Promise<void> => {
    const [from, to] = stored(first);
    const [{ taken }] = await sql<{ taken: boolean }[]>`
      select exists (select from scripts where script_key >= ${first.toString(16).padStart(3, "0").padEnd(32, "0")}) as taken`;
    await (taken ? mergeScripts(sql, rows, 1) : insertScripts(sql, rows));
    await sql`delete from script_deltas where part between ${from} and ${to}`;
  };

  const started: Promise<CopyData>[] = [];
  for (let first = 0, next = 0; first < DELTA_PARTS; first += width) {
    for (; started.length < atOnce && next < DELTA_PARTS; next += width) {
      started.push(addUp(next));
      // It is awaited in its turn, unless an earlier range fails.
      started[started.length - 1].catch(() => {});
    }
    const rows = await (started.shift() as Promise<CopyData>);
    signal?.throwIfAborted();
    if (rows.count > 0) await store.transaction((sql) => write(sql, first, rows));
  }
  await store.transaction((sql) => sql`truncate script_deltas`);
}
