import { addressOf, ChainCoin, MuHash, type Network, reverseBytes, scheduledSupply, UserError } from "@assay/core";
import { inSnapshot, type Pool, type Queryable } from "../connection.ts";
import { outpointKey } from "../keys.ts";
import { type ChainStatus, readStatus } from "../state.ts";
import { auditBlocks, type Report } from "./blocks.ts";

export interface AuditResult extends ChainStatus {
  /** Of the `utxos` table, as Core's `gettxoutsetinfo muhash` gives it. */
  readonly muhash: string;
  readonly ok: boolean;
  readonly problems: readonly string[];
}

/** Each check names this many problems at most. */
const SAMPLE = 20;

/** Recomputes everything that is derived and compares it with what is stored, all in one snapshot. */
export function audit(pool: Pool, network: Network): Promise<AuditResult> {
  return inSnapshot(pool, async (sql) => {
    const status = await readStatus(sql);
    if (!status.indexed)
      throw new UserError("A bulk load is not finished. Let the import or sync complete, then audit.");
    const problems: string[] = [];
    const reporter = (): Report => {
      let count = 0;
      return (problem) => void (count++ < SAMPLE && problems.push(problem));
    };
    await auditBlocks(sql, network, status.height, reporter());
    await auditSpends(sql, reporter());
    await auditScripts(sql, network, reporter());
    const coins = await digestCoins(sql, reporter());
    if (coins.utxoCount !== status.utxoCount || coins.utxoTotal !== status.utxoTotal) {
      problems.push(
        `utxos: the table holds ${coins.utxoCount} coins worth ${coins.utxoTotal} sat, but the tip records ${status.utxoCount} worth ${status.utxoTotal}`,
      );
    }
    const scheduled = scheduledSupply(status.height, network);
    if (coins.utxoTotal > scheduled)
      problems.push(`supply: ${coins.utxoTotal} sat exist, but the schedule allows ${scheduled}`);
    return { ...status, ...coins, ok: problems.length === 0, problems };
  });
}

/** Every output that can be spent is in exactly one of `inputs` and `utxos`, with its value and script. */
async function auditSpends(sql: Queryable, report: Report): Promise<void> {
  const rows = await sql<{ problem: string }[]>`
    with fates as (
      select 'inputs' as source, prev_tx_id as tx_id, prev_vout as vout, value, script_key from inputs
      union all select 'utxos', tx_id, vout, value, script_key from utxos),
    coins as (
      select tx_id, vout, count(*) as fates, max(source) as source, max(value) as value, max(script_key::text) as script_key
      from fates group by tx_id, vout)
    select coalesce(c.source, 'utxos') || ': output ' || vout || ' of transaction ' || (tx_id & 65535) || ' in block ' || (tx_id >> 16)
      || case when c.fates is null then ' is unspent, but missing'
        when o.value is null then ' does not exist'
        when c.fates > 1 then ' is spent or listed more than once'
        else ' has the wrong value or script' end as problem
    from (select * from outputs where script_key is not null) o full join coins c using (tx_id, vout)
    where (c.fates, c.value, c.script_key) is distinct from (1::int8, o.value, o.script_key::text)
    limit ${SAMPLE}`;
  for (const { problem } of rows) report(problem);
}

async function auditScripts(sql: Queryable, network: Network, report: Report): Promise<void> {
  const rows = await sql<{ name: string }[]>`
    with moves as (
      select script_key, tx_id, value as funded, null::int8 as spent from outputs where script_key is not null
      union all select script_key, tx_id, null, value from inputs),
    sums as (
      select script_key, count(distinct tx_id) as txs, count(funded) as funded_count, count(spent) as spent_count,
        sum(funded) as funded_sum, sum(funded) - coalesce(sum(spent), 0) as balance
      from moves group by script_key)
    select coalesce(s.address, 'script key ' || script_key) as name
    from scripts s full join sums m using (script_key)
    where (s.tx_count, s.funded_count, s.spent_count, s.funded_sum, s.balance, substr(sha256(script_of(s.script, s.address)), 1, 16))
      is distinct from (m.txs, m.funded_count, m.spent_count, m.funded_sum, m.balance, uuid_send(script_key))
    limit ${SAMPLE}`;
  for (const { name } of rows) report(`scripts: the totals of ${name} do not match its history`);
  for await (const page of sql<
    { script: Buffer; address: string | null }[]
  >`select script_of(script, address) as script, address from scripts`.cursor(10_000)) {
    for (const { script, address } of page) {
      if ((addressOf(script, network) ?? null) !== address)
        report(`scripts: ${script.toString("hex")} has the wrong address`);
    }
  }
}

async function digestCoins(
  sql: Queryable,
  report: Report,
): Promise<{ muhash: string; utxoCount: number; utxoTotal: number }> {
  const muhash = new MuHash();
  let utxoCount = 0;
  let utxoTotal = 0;
  const query = sql<
    { outpoint_key: number; tx_id: number; vout: number; value: number; txid: Buffer; script: Buffer; sound: boolean }[]
  >`
    select u.outpoint_key, u.tx_id, u.vout, u.value, u.txid, u.script,
      u.txid = t.txid and substr(sha256(u.script), 1, 16) = uuid_send(u.script_key) as sound
    from utxos u left join transactions t on t.id = u.tx_id`;
  for await (const page of query.cursor(10_000)) {
    for (const row of page) {
      const outpoint = { prevHash: reverseBytes(row.txid), prevIndex: row.vout };
      if (!row.sound || row.outpoint_key !== outpointKey(outpoint)) {
        report(`utxos: coin ${row.txid.toString("hex")}:${row.vout} has the wrong txid, key or script`);
      }
      muhash.add(outpoint, new ChainCoin(row.tx_id, row.value, row.script));
      utxoCount++;
      utxoTotal += row.value;
    }
  }
  return { muhash: muhash.digest(), utxoCount, utxoTotal };
}

/** The MuHash alone, with no cross-checks. */
export async function utxoDigest(sql: Queryable): Promise<string> {
  return (await digestCoins(sql, () => {})).muhash;
}
