/** What `testmempoolaccept` would say of a transaction that is in neither the chain nor the mempool. */
import {
  ChainCoin,
  CONSENSUS_FLAGS,
  decodeTransaction,
  sigopCost,
  type Transaction,
  type Txid,
  toTxid,
  UNCONFIRMED,
} from "@assay/core";
import type { Member } from "@assay/core/mining/chunks";
import { checkEphemeralSpends, checkRelay, type RelayTip } from "@assay/core/policy/index";
import { checkRelatives, type MempoolView } from "@assay/core/policy/relatives";
import type { Queryable } from "../connection.ts";
import { readFreshness } from "./freshness.ts";
import { feeFloors } from "./mempool.ts";
import { findPrevouts } from "./prevouts.ts";
import { type TransactionRecord, transactionStates } from "./transactions.ts";

/** More than the 100 clusters that may be replaced and the one that is joined can hold. */
const MOST_MEMBERS = 10_000;

const sourcesOf = (tx: Transaction): Txid[] => [...new Set(tx.inputs.map(({ prevHash }) => toTxid(prevHash)))];

/** Those of a transaction's parents that are in the mempool. */
export async function unconfirmedParents(sql: Queryable, tx: Transaction): Promise<Transaction[]> {
  const txids = sourcesOf(tx);
  const rows = await sql<{ raw: Buffer }[]>`
    select raw from mempool_transactions where txid = any(array(select decode(unnest(${txids}::text[]), 'hex')))`;
  return rows.map(({ raw }) => decodeTransaction(raw));
}

/** The clusters of those of `seeds` that are in the mempool. */
async function readClusters(sql: Queryable, seeds: readonly Txid[]): Promise<Map<Txid, Member>> {
  const rows = await sql<Member[]>`
    with recursive cluster(txid) as (
      select txid from mempool_transactions where txid = any(array(select decode(unnest(${seeds}::text[]), 'hex')))
      union
      select next.* from cluster c, lateral (
        select prev_txid from mempool_inputs i
        where i.txid = c.txid and exists (select from mempool_transactions where txid = i.prev_txid offset 0)
        union all select txid from mempool_inputs where prev_txid = c.txid offset 0) next)
    select encode(m.txid, 'hex') as txid, m.fee, m.weight, coalesce(m.sigops, 0) as sigops,
      array(select distinct encode(prev_txid, 'hex') from mempool_inputs where txid = m.txid) as parents
    from (select txid from cluster limit ${MOST_MEMBERS}) c,
      lateral (select txid, fee, weight, sigops from mempool_transactions where txid = c.txid offset 0) m`;
  const present = new Set(rows.map(({ txid }) => txid));
  return new Map(rows.map((row) => [row.txid, { ...row, parents: row.parents.filter((txid) => present.has(txid)) }]));
}

/** Counts parents that are still to be sent as members. One whose coins are unknown counts no signature checks. */
function admit(members: Map<Txid, Member>, unsent: readonly TransactionRecord[]): void {
  for (const { txid, tx, fee, prevouts } of unsent) {
    const sigops = prevouts.length > 0 ? sigopCost(tx, prevouts, CONSENSUS_FLAGS) : 0;
    members.set(txid, {
      txid,
      fee,
      weight: tx.weight,
      sigops,
      parents: sourcesOf(tx).filter((each) => members.has(each)),
    });
  }
}

function viewOf(members: Map<Txid, Member>, parents: readonly Transaction[], rivals: readonly Txid[]): MempoolView {
  const children = new Map([...members.keys()].map((txid) => [txid, [] as Txid[]]));
  for (const member of members.values()) for (const parent of member.parents) children.get(parent)?.push(member.txid);
  return {
    member: (txid) => members.get(txid) as Member,
    versionOf: (txid) => parents.find((parent) => parent.txid === txid)?.version ?? 0,
    childrenOf: (txid) => children.get(txid) ?? [],
    conflictsOf: () => rivals,
  };
}

/** With the median times that relative locks on coins of these heights start from. */
async function readTip(sql: Queryable, heights: readonly number[]): Promise<RelayTip> {
  const before = heights.map((height) => Math.max(height - 1, 0));
  const rows = await sql<{ height: number; median_time: number }[]>`
    select height, median_time from blocks
    where height = any(${before}::int[] || (select height from chain_state)) order by height desc`;
  const [{ height, median_time: medianTimePast }] = rows;
  const times = new Map(rows.map((row) => [row.height, row.median_time]));
  return { height, medianTimePast, medianTimeAt: (at) => times.get(at) ?? medianTimePast };
}

/**
 * Core's `reject-reason`, or undefined if it would be accepted. Its parents among `unsent`, the new transactions of its
 * package in their order, are taken to have been accepted. Pass a snapshot.
 */
export async function relayVerdict(
  sql: Queryable,
  { tx, fee }: TransactionRecord,
  unsent: readonly TransactionRecord[] = [],
): Promise<string | undefined> {
  const [[{ state }], stored, waiting, floors, { mempoolLive }] = await Promise.all([
    transactionStates(sql, [tx.txid]),
    findPrevouts(sql, tx.isCoinbase ? [] : tx.inputs),
    unconfirmedParents(sql, tx),
    feeFloors(sql),
    readFreshness(sql),
  ]);
  if (state === "mempool") return "txn-same-nonwitness-data-in-mempool";
  if (state === "confirmed") return "txn-already-known";
  const sources = sourcesOf(tx);
  const packaged = unsent.filter(({ txid }) => sources.includes(txid));
  const parents = [...waiting, ...packaged.map((each) => each.tx)];
  const found = stored.map((each, i) => {
    const { prevHash, prevIndex } = tx.inputs[i];
    const output = packaged.find(({ txid }) => txid === toTxid(prevHash))?.tx.outputs[prevIndex];
    return output ? { coin: new ChainCoin(UNCONFIRMED, output.value, output.script), spentBy: undefined } : each;
  });
  const rivals = [...new Set(found.flatMap((each) => each?.spentBy ?? []))];
  const parentTxids = parents.map(({ txid }) => txid);
  const heights = found.map((each) => each?.coin.height ?? 0);
  const seeds = [...rivals, ...parentTxids, ...packaged.flatMap((each) => sourcesOf(each.tx))];
  const [members, tip] = await Promise.all([readClusters(sql, seeds), readTip(sql, heights)]);
  admit(members, packaged);
  // A spender that is not in the mempool is in a block. Coins of the mempool count as being in the next one.
  const coins = found.map((each) => {
    if (!each || (each.spentBy && !members.has(each.spentBy))) return undefined;
    const { value, script, coinbase, height } = each.coin;
    return { value, script, coinbase, height: height || tip.height + 1 };
  });
  const checkMempool = (): string | undefined => {
    const spent = coins.filter((coin) => coin !== undefined);
    const sigops = sigopCost(tx, spent, CONSENSUS_FLAGS);
    const newcomer = { tx, txid: tx.txid, fee, weight: tx.weight, sigops, parents: parentTxids };
    const incremental = mempoolLive ? floors.incremental : undefined;
    const verdict = checkRelatives(viewOf(members, parents, rivals), [newcomer], incremental);
    // Core gives the figures apart from the reason.
    return typeof verdict === "string" ? verdict.split(",")[0] : checkEphemeralSpends(tx, parents);
  };
  const reason = checkRelay(tx, coins, tip, { floors: mempoolLive ? floors : undefined, checkMempool });
  return reason === "bad-txns-inputs-missingorspent" ? "missing-inputs" : reason;
}
