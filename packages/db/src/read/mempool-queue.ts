/** Where transactions stand in the order that miners would take them. Sizes are sigop-adjusted, and rates in sat/vB. */
import type { Txid } from "@assay/core";
import { MAX_CLUSTER_COUNT } from "@assay/core/mining/chunks";
import { MARK_SPACING, markBefore } from "@assay/core/mining/depth";
import type { Relative } from "@assay/core/mining/fee-bump";
import { NOMINAL_BLOCK_SECONDS, type WaitingTime, waitingTime } from "@assay/core/mining/waiting";
import type { Queryable } from "../connection.ts";
import { hashColumn } from "../keys.ts";

interface Rated {
  readonly txid: Txid;
  readonly fee: number;
  readonly weight: number;
  readonly vsize: number;
  readonly feeRate: number;
  /** Of the chunk that it would be mined in: above its own if a child pays for it, below if it pays for a parent. */
  readonly effectiveFeeRate: number;
}

const rated = (sql: Queryable): ReturnType<Queryable["unsafe"]> => sql`
  encode(m.txid, 'hex') as txid, m.fee, m.weight, m.adjusted_vsize as vsize,
  m.fee::float8 / m.adjusted_vsize as "feeRate", m.effective_rate as "effectiveFeeRate"`;

/** What the view `mempool_queue` gives, in a form that suits a few rows. */
const projectedBlock = (sql: Queryable): ReturnType<Queryable["unsafe"]> => sql`
  coalesce(
    (select min(block) from projected_blocks where end_key is null or m.queue_key < end_key or m.txid = any(fillers)), 0)`;

export interface ProjectedTransaction extends Rated {
  /** The sum of its outputs. */
  readonly value: number;
  readonly firstSeen: Date;
}

/** More than a block can hold. */
const WHOLE_BLOCK = 20_000;

/** In mining order. `block` counts from 0. The last of eight holds all that is left, so it may need several pages. */
export async function projectedTransactions(
  sql: Queryable,
  block: number,
  { offset = 0, limit = WHOLE_BLOCK }: { offset?: number; limit?: number } = {},
): Promise<ProjectedTransaction[]> {
  const rows = await sql<ProjectedTransaction[]>`
    with own as (select end_key, fillers from projected_blocks where block = ${block}::int),
      earlier as (select end_key, fillers from projected_blocks where block < ${block}::int)
    select ${rated(sql)}, m.value, m.first_seen as "firstSeen" from (
      (select txid, fee, weight, adjusted_vsize, effective_rate, value, first_seen, queue_key from mempool_transactions
        where queue_key >= coalesce((select end_key from earlier order by end_key desc limit 1), '')
          and queue_key < (select coalesce(end_key, '\\xffffffffffffffffff'::bytea) from own)
          and txid not in (select unnest(fillers) from earlier)
        order by queue_key limit ${offset + limit})
      union all
      select t.* from own, unnest(fillers) filler, lateral (
        select txid, fee, weight, adjusted_vsize, effective_rate, value, first_seen, queue_key from mempool_transactions
        where txid = filler offset 0) t
      where t.queue_key >= own.end_key) m
    order by m.queue_key offset ${offset} limit ${limit}`;
  return [...rows];
}

export interface QueuePlace extends Rated {
  readonly sigops: number;
  /** Its projected block: 0 is the next, and 7 stands for all from the eighth on. */
  readonly block: number;
  /** Of those that pay better. A small transaction can fill a gap in a block ahead of some of them. */
  readonly countAhead: number;
  readonly vsizeAhead: number;
  readonly wait: WaitingTime;
}

/** Leaves out those that are not in the mempool. Each costs a count of the few hundred rows since the nearest mark. */
export async function queuePlaces(sql: Queryable, txids: readonly Txid[]): Promise<Map<Txid, QueuePlace>> {
  const rows = await sql<(Rated & { sigops: number; block: number; key: Buffer; waitedSeconds: number })[]>`
    select found.* from unnest(${txids}::text[]) wanted, lateral (
      select ${rated(sql)}, m.sigops, ${projectedBlock(sql)} as block, m.queue_key as key,
        extract(epoch from now() - m.first_seen)::float8 as "waitedSeconds"
      from mempool_transactions m where m.txid = decode(wanted, 'hex') offset 0) found
    where key is not null`;
  if (rows.length === 0) return new Map();
  const [{ marks, seconds }] = await sql<{ marks: Buffer; seconds: number | null }[]>`
    select marks, block_seconds as seconds from mempool_outlook`;
  const starts = rows.map(({ key }) => markBefore(marks, key));
  const hex = (key: Uint8Array): string => Buffer.from(key).toString("hex");
  // The limit matters only while the marks lag behind a flood of arrivals.
  const since = await sql<{ count: number; vsize: number }[]>`
    select since.* from unnest(${starts.map(({ queueKey }) => hex(queueKey))}::text[], ${rows.map(({ key }) => hex(key))}::text[])
      with ordinality w(mark, key, n), lateral (
      select count(*), coalesce(sum(adjusted_vsize), 0) as vsize from (
        select adjusted_vsize from mempool_transactions
        where queue_key >= decode(mark, 'hex') and queue_key < decode(key, 'hex')
        order by queue_key limit ${8 * MARK_SPACING}) ahead) since
    order by n`;
  return new Map(
    rows.map(({ key: _, waitedSeconds, ...row }, i) => {
      const place = {
        ...row,
        countAhead: starts[i].count + since[i].count,
        vsizeAhead: starts[i].vsize + since[i].vsize,
      };
      return [row.txid, { ...place, wait: waitingTime({ ...place, waitedSeconds }, seconds ?? NOMINAL_BLOCK_SECONDS) }];
    }),
  );
}

export interface MempoolRelative extends Relative, Rated {
  /** An `ancestor` or `descendant` is one that is not a `parent` or `child`. */
  readonly relation: "self" | "parent" | "ancestor" | "child" | "descendant" | "other";
}

/** Only a reorg or an older node makes a larger cluster. Of such a one, the nearest are given. */
const MOST_RELATIVES = 2 * MAX_CLUSTER_COUNT;

function relationsTo(txid: Txid, cluster: readonly Relative[]): Map<Txid, MempoolRelative["relation"]> {
  const relations = new Map<Txid, MempoolRelative["relation"]>([[txid, "self"]]);
  const spread = (next: (from: Txid) => readonly Txid[], near: "parent" | "child", far: "ancestor" | "descendant") => {
    const found = new Set(next(txid));
    for (const each of found) relations.set(each, near);
    for (const each of found) for (const further of next(each)) found.add(further);
    for (const each of found) if (!relations.has(each)) relations.set(each, far);
  };
  spread((from) => cluster.find((each) => each.txid === from)?.parents ?? [], "parent", "ancestor");
  spread((from) => cluster.flatMap((each) => (each.parents.includes(from) ? each.txid : [])), "child", "descendant");
  return relations;
}

/** A transaction and all that it is connected to by unconfirmed spends, in mining order. Empty if it is not waiting. */
export async function mempoolRelatives(sql: Queryable, txid: Txid): Promise<MempoolRelative[]> {
  const parentsOf = (child: ReturnType<Queryable["unsafe"]>): ReturnType<Queryable["unsafe"]> => sql`
    select distinct i.prev_txid from mempool_inputs i
    where i.txid = ${child} and exists (select from mempool_transactions where txid = i.prev_txid offset 0)`;
  const rows = await sql<(Relative & Rated)[]>`
    with recursive cluster(txid) as (
      select ${hashColumn(txid)}::bytea
      union
      select next.* from cluster c, lateral (
        (${parentsOf(sql`c.txid`)}) union all select txid from mempool_inputs where prev_txid = c.txid offset 0) next)
    select ${rated(sql)}, m.sigops, ${projectedBlock(sql)} as block,
      array(select encode(prev_txid, 'hex') from (${parentsOf(sql`m.txid`)}) p) as parents
    from (select txid from cluster limit ${MOST_RELATIVES}) c,
      lateral (select * from mempool_transactions where txid = c.txid offset 0) m
    where m.queue_key is not null order by m.queue_key`;
  const relations = relationsTo(txid, rows);
  return rows.map((row) => ({ ...row, relation: relations.get(row.txid) ?? "other" }));
}
