import { decodeTransaction, scriptHashOf, type Transaction } from "@assay/core";
import { analyzeTransaction, EXAMINED, type Insights, spendScript } from "@assay/core/insights/index";
import type { Queryable } from "../connection.ts";
import { scriptKeyOf } from "../keys.ts";
import { relayVerdict, unconfirmedParents } from "./relay-verdict.ts";
import { type TransactionRecord, transactionsAt } from "./transactions.ts";

/** A spender larger than this is not read just to see one script. */
const LARGEST_SPENDER_WEIGHT = 40_000;

/** The outputs whose script has had another payment. An unconfirmed output is not yet in its script's totals. */
async function reusedOutputs(sql: Queryable, { tx, confirmation }: TransactionRecord): Promise<number[]> {
  const keys = tx.outputs.slice(0, EXAMINED).map(({ script }) => scriptKeyOf(scriptHashOf(script)));
  const rows = await sql<{ n: number }[]>`
    select n from unnest(${keys}::uuid[]) with ordinality k(script_key, n) join scripts using (script_key)
    where funded_count > ${confirmation ? 1 : 0}`;
  return rows.map(({ n }) => n - 1);
}

async function revealedScripts(
  sql: Queryable,
  { tx, confirmation }: TransactionRecord,
): Promise<Map<number, Uint8Array>> {
  const rows = await sql<{ vout: number; vin: number; raw: Buffer }[]>`
    select i.prev_vout as vout, i.vin, t.raw from inputs i join transactions t on t.id = i.tx_id
    where i.prev_tx_id = ${confirmation?.position ?? -1} and i.prev_vout < ${EXAMINED} and t.weight <= ${LARGEST_SPENDER_WEIGHT}`;
  return new Map(
    rows.flatMap(({ vout, vin, raw }) => {
      const spend = spendScript(decodeTransaction(raw).inputs[vin], tx.outputs[vout].script);
      return spend ? [[vout, spend.script] as const] : [];
    }),
  );
}

/** Its parents in the mempool or, once it is mined, in its own block: those that waited along with it. */
async function waitingParents(
  sql: Queryable,
  { tx, prevouts, confirmation }: TransactionRecord,
): Promise<Transaction[]> {
  if (!confirmation) return unconfirmedParents(sql, tx);
  const positions = new Set(
    prevouts.filter(({ height }) => height === confirmation.height).map(({ position }) => position),
  );
  return positions.size === 0 ? [] : (await transactionsAt(sql, [...positions])).map((parent) => parent.tx);
}

/**
 * Contracts, privacy, standardness and malleability. A transaction that is in neither the chain nor the mempool gets the
 * whole of Core's relay check, against both and `unsent`, the rest of its package. `prevouts` must hold a coin for every
 * input. Pass a snapshot.
 */
export async function transactionInsights(
  sql: Queryable,
  record: TransactionRecord,
  unsent: readonly TransactionRecord[] = [],
): Promise<Insights> {
  const { tx, prevouts } = record;
  const confirmed = record.confirmation !== undefined;
  const known = confirmed || (record.firstSeen !== undefined && !("replacedBy" in record));
  const [reused, revealed, parents, reason] = await Promise.all([
    reusedOutputs(sql, record),
    revealedScripts(sql, record),
    known ? waitingParents(sql, record) : [],
    known ? undefined : relayVerdict(sql, record, unsent),
  ]);
  return analyzeTransaction({ tx, prevouts, reused, revealed, confirmed, parents }, known ? undefined : { reason });
}
