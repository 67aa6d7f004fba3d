/** Which transactions touch which of many scripts: what an event stream asks after each commit. */
import { type ScriptHash, type Txid, txPosition } from "@assay/core";
import type { Queryable } from "../connection.ts";
import { scriptKeyOf } from "../keys.ts";

export interface Activity {
  readonly script: ScriptHash;
  readonly txid: Txid;
}

/** In the blocks `from` to `to`, oldest first. Undefined if there are more than `most`. */
export async function confirmedActivity(
  sql: Queryable,
  scripts: readonly ScriptHash[],
  from: number,
  to: number,
  most: number,
): Promise<(Activity & { height: number })[] | undefined> {
  if (scripts.length === 0 || from > to) return [];
  const [first, end] = [txPosition(from, 0), txPosition(to + 1, 0)];
  const rows = await sql<{ n: number; txid: Txid; height: number }[]>`
    select n, (select encode(txid, 'hex') from transactions where id = tx_id) as txid, tx_id >> 16 as height from (
      select w.n, found.tx_id from unnest(${scripts.map(scriptKeyOf)}::uuid[]) with ordinality w(key, n), lateral (
        select tx_id from outputs where script_key = w.key and tx_id >= ${first} and tx_id < ${end}
        union
        select tx_id from inputs where script_key = w.key and tx_id >= ${first} and tx_id < ${end}) found
      limit ${most + 1}) touched
    order by tx_id, n`;
  return rows.length > most ? undefined : rows.map(({ n, txid, height }) => ({ script: scripts[n - 1], txid, height }));
}

export async function mempoolActivity(sql: Queryable, scripts: readonly ScriptHash[]): Promise<Activity[]> {
  if (scripts.length === 0) return [];
  const rows = await sql<{ n: number; txid: Txid }[]>`
    select w.n, encode(found.txid, 'hex') as txid
    from unnest(${scripts.map(scriptKeyOf)}::uuid[]) with ordinality w(key, n), lateral (
      select txid from mempool_outputs where script_key = w.key
      union
      select txid from mempool_inputs where script_key = w.key) found`;
  return rows.map(({ n, txid }) => ({ script: scripts[n - 1], txid }));
}
