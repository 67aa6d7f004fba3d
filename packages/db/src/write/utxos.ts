import { ChainCoin, type CoinAt, equalBytes, type Outpoint, reverseBytes, sha256 } from "@assay/core";
import type { Queryable } from "../connection.ts";
import { outpointKey } from "../keys.ts";
import { CopyRows } from "./copy.ts";

function int8Array(values: readonly number[]): string {
  return `{${values.join(",")}}`;
}

/** The unspent coin at each outpoint, in one query. */
export async function findCoins(sql: Queryable, outpoints: readonly Outpoint[]): Promise<(ChainCoin | undefined)[]> {
  const coins = new Array<ChainCoin | undefined>(outpoints.length).fill(undefined);
  if (outpoints.length === 0) return coins;
  const rows = await sql<{ n: number; tx_id: number; value: number; vout: number; txid: Buffer; script: Buffer }[]>`
    select k.n, u.tx_id, u.value, u.vout, u.txid, u.script
    from unnest(${int8Array(outpoints.map(outpointKey))}::text::int8[]) with ordinality k(key, n),
      lateral (select * from utxos where outpoint_key = k.key offset 0) u`;
  for (const row of rows) {
    const { prevHash, prevIndex } = outpoints[row.n - 1];
    if (row.vout === prevIndex && equalBytes(reverseBytes(row.txid), prevHash)) {
      // A plain array: meeting a Buffer too slows down every function that reads scripts.
      coins[row.n - 1] = new ChainCoin(
        row.tx_id,
        row.value,
        new Uint8Array(row.script.buffer, row.script.byteOffset, row.script.length),
      );
    }
  }
  return coins;
}

const UTXO_COLUMNS = ["outpoint_key", "tx_id", "value", "script_key", "vout", "txid", "script"];

function addRow(rows: CopyRows, added: CoinAt): void {
  const { position, value, script } = added.coin;
  rows.row(32 + script.length).int8(outpointKey(added));
  rows.int8(position).int8(value).scriptKey(sha256(script)).int4(added.prevIndex).hash(added.prevHash).bytes(script);
}

export function utxoRows(added: Iterable<CoinAt>): CopyRows {
  const rows = new CopyRows(UTXO_COLUMNS);
  for (const each of added) addRow(rows, each);
  return rows;
}

/** For more coins than are worth holding as rows. */
export function addCoins(sql: Queryable, added: Iterable<CoinAt>): Promise<void> {
  const rows = new CopyRows(UTXO_COLUMNS);
  return rows.copyEach(sql, "utxos", added, (each) => addRow(rows, each));
}

export async function removeCoins(sql: Queryable, removed: Iterable<CoinAt>): Promise<void> {
  const keys: number[] = [];
  const positions: number[] = [];
  for (const each of removed) {
    keys.push(outpointKey(each));
    positions.push(each.coin.position);
  }
  if (keys.length === 0) return;
  // A key and a position together name one coin. Going through `ctid` pins the plan to one index probe for each.
  const { count } = await sql`
    delete from utxos where ctid = any(array(
      select u.ctid
      from unnest(${int8Array(keys)}::text::int8[], ${int8Array(positions)}::text::int8[]) k(key, tx_id),
        lateral (select ctid from utxos where outpoint_key = k.key and tx_id + 0 = k.tx_id offset 0) u))`;
  if (count !== keys.length) {
    throw new Error(`${keys.length - count} coins are missing from utxos. Run "assay audit" to see what is damaged.`);
  }
}
