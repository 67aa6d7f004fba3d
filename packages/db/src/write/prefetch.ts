/**
 * With mainnet's coins, nearly each row of a block lands on an index page that is not in memory, and the writer would
 * wait for some 40,000 reads, one after another. So other connections look those places up while it stores the block.
 */
import { addressOf, type CoinChanges, type Network, toHex, toTxid } from "@assay/core";
import type { Queryable } from "../connection.ts";
import { outpointKey } from "../keys.ts";
import { type Deltas, readDeltas } from "./script-totals.ts";

/** With fewer coins, their indexes stay in memory. */
export const COINS_WORTH_A_PREFETCH = 5_000_000;

const list = (values: readonly unknown[]): string => `{${values.join()}}`;

/** Changes nothing. The scripts come from `deltas`, since a removed coin does not carry its own. */
export async function prefetchPages(
  pool: Queryable,
  network: Network,
  changes: CoinChanges,
  deltas: readonly Deltas[],
): Promise<void> {
  const [added, removed] = [[...changes.added], [...changes.removed]];
  const touched = deltas.flatMap(({ bytes }) => [...readDeltas(bytes)]);
  const keysOf = (some: typeof touched): string => list(some.map(({ key }) => toHex(key)));
  const paid = keysOf(touched.filter(({ script }) => script));
  const scripts = touched.flatMap(({ script }) => script ?? []);
  const txids = new Set(added.map(({ prevHash }) => toTxid(prevHash)));
  // A busy script has too many rows to read, and its new one goes after the last.
  const afterLastOf = (table: string, keys: string): Promise<unknown> => pool`
    select count(*) from unnest(${keys}::text::uuid[]) k(key), lateral (
      select from ${pool(table)}
      where script_key = k.key and tx_id >= (select (height + 1)::int8 << 16 from chain_state) offset 0) later`;
  // In the order in which the writer comes to them. `= any` reads a B-tree's pages once each, but on a hash index it
  // would compare each match with the whole list.
  await Promise.all([
    pool`
      select count(*) from unnest(${list([...txids])}::text::text[]) k(txid),
        lateral (select from transactions where encode(txid, 'hex') = k.txid offset 0) twin`,
    afterLastOf("outputs", paid),
    afterLastOf("inputs", keysOf(touched.filter(({ spends }) => spends > 0))),
    pool`
      select count(*)
      from unnest(${list(removed.map(({ coin }) => coin.position))}::text::int8[],
          ${list(removed.map(({ prevIndex }) => prevIndex))}::text::int[]) k(tx_id, vout),
        lateral (select from inputs where prev_tx_id = k.tx_id and prev_vout = k.vout offset 0) spend`,
    pool`select max(value) from utxos where outpoint_key = any(${list([...removed, ...added].map(outpointKey))}::text::int8[])`,
    afterLastOf("utxos", paid),
    pool`select max(tx_count) from scripts where script_key = any(${keysOf(touched)}::text::uuid[])`,
    pool`
      select count(*) from scripts
      where address = any(${list(scripts.flatMap((script) => addressOf(script, network) ?? []))}::text::text[])`,
    pool`
      select count(*) from unnest(${list(scripts.map((script) => `"${toHex(script)}"`))}::text::text[]) k(hex),
        lateral (select from scripts where encode(row_script(script_key, script, address), 'hex') = k.hex offset 0) known`,
  ]);
}
