import { heightOf, type ScriptHash, type Txid } from "@assay/core";
import type { Queryable } from "../connection.ts";
import { scriptKeyOf } from "../keys.ts";
import { scriptHistory } from "./scripts.ts";

/** What one confirmed transaction did to a script's balance. */
export interface Movement {
  readonly position: number;
  readonly height: number;
  readonly time: number;
  readonly txid: Txid;
  readonly received: number;
  readonly sent: number;
  readonly fee: number;
}

/** Newest first, below the position `before`. A page costs the same at any depth. */
export async function scriptMovements(
  sql: Queryable,
  hash: ScriptHash,
  limit: number,
  before?: number,
): Promise<Movement[]> {
  const positions = await scriptHistory(sql, hash, limit, before);
  if (positions.length === 0) return [];
  const own = sql`script_key = ${scriptKeyOf(hash)} and tx_id between ${positions[positions.length - 1]} and ${positions[0]}`;
  const rows = await sql<Omit<Movement, "height">[]>`
    select m.*, t.*, (select time from blocks where height = (m.position >> 16)::int)
    from (
      select tx_id as position, sum(received)::int8 as received, sum(sent)::int8 as sent
      from (select tx_id, value as received, 0 as sent from outputs where ${own}
        union all select tx_id, 0, value from inputs where ${own}) coins
      group by tx_id) m,
      lateral (select encode(txid, 'hex') as txid, fee from transactions where id = m.position offset 0) t
    order by m.position desc`;
  return rows.map((row) => ({ ...row, height: heightOf(row.position) }));
}

/** The first unspendable script, such as an OP_RETURN, of each of these transactions that has one. Cut at 1,000 bytes. */
export async function dataScripts(sql: Queryable, positions: readonly number[]): Promise<Map<number, Uint8Array>> {
  const rows = await sql<{ id: number; script: Buffer }[]>`
    select p.id, o.script from unnest(${positions}::int8[]) p(id),
      lateral (select substr(script, 1, 1000) as script from outputs
        where tx_id = p.id and script is not null order by vout limit 1) o`;
  return new Map(rows.map(({ id, script }) => [id, script]));
}
