/** The blocks that are not in the active chain, and how they came to be left out. */
import { type BlockHash, decodeHeader, type Header } from "@assay/core";
import type { Queryable } from "../connection.ts";
import { blockHashFromColumn, hashColumn } from "../keys.ts";
import type { SideStatus } from "../write/side-blocks.ts";

export type { SideStatus };

export interface SideBlockSummary {
  readonly header: Header;
  /** Undefined if the parent is unknown. */
  readonly height: number | undefined;
  readonly chainwork: string | undefined;
  readonly status: SideStatus;
  readonly reason: string | undefined;
  /** Undefined if only the header arrived. */
  readonly size: number | undefined;
  readonly seenAt: Date;
}

interface SideRow extends Pick<SideBlockSummary, "status" | "seenAt"> {
  readonly header: Buffer;
  readonly height: number | null;
  readonly chainwork: string | null;
  readonly reason: string | null;
  readonly size: number | null;
}

async function selectSide(sql: Queryable, clause: ReturnType<Queryable["unsafe"]>): Promise<SideBlockSummary[]> {
  const rows = await sql<SideRow[]>`
    select header, height, encode(chainwork, 'hex') as chainwork, status, reason, length(raw) as size, seen_at as "seenAt"
    from side_blocks ${clause}`;
  return rows.map((row) => ({
    header: decodeHeader(row.header),
    height: row.height ?? undefined,
    chainwork: row.chainwork ?? undefined,
    status: row.status,
    reason: row.reason ?? undefined,
    size: row.size ?? undefined,
    seenAt: row.seenAt,
  }));
}

export async function sideBlockByHash(sql: Queryable, hash: BlockHash): Promise<SideBlockSummary | undefined> {
  return (await selectSide(sql, sql`where hash = ${hashColumn(hash)}`))[0];
}

/** The block's bytes, if they arrived. */
export async function sideBlockBody(sql: Queryable, hash: BlockHash): Promise<Uint8Array | undefined> {
  const [row] = await sql<{ raw: Buffer | null }[]>`select raw from side_blocks where hash = ${hashColumn(hash)}`;
  return row?.raw ?? undefined;
}

/** Highest first. */
export function recentSideBlocks(sql: Queryable, limit: number): Promise<SideBlockSummary[]> {
  return selectSide(sql, sql`order by height desc nulls last, arrival desc limit ${limit}`);
}

/** The rivals of the active blocks from `from` to `to`, lowest first. */
export function sideBlocksBetween(sql: Queryable, from: number, to: number): Promise<SideBlockSummary[]> {
  return selectSide(sql, sql`where height between ${from}::int8 and ${to}::int8 order by height, arrival`);
}

/** The side blocks from `hash` back to where their branch leaves the active chain, highest first. Empty for any other hash. */
export async function sideBranch(sql: Queryable, hash: BlockHash): Promise<{ header: Header; height: number }[]> {
  // A header names its parent in wire order and the key is in display order, so parents are found by height.
  const rows = await sql<{ header: Buffer; height: number }[]>`
    with recursive heights(height) as (
      select height from side_blocks where hash = ${hashColumn(hash)}
      union all
      select height - 1 from heights h where exists (select from side_blocks where height = h.height - 1))
    select header, height from heights join side_blocks using (height) where status <> 'refused' order by height desc`;
  const branch: { header: Header; height: number }[] = [];
  for (const row of rows) {
    const header = decodeHeader(row.header);
    if (header.hash === (branch.at(-1)?.header.prevHash ?? hash)) branch.push({ header, height: row.height });
  }
  return branch;
}

/** As in Core's `getchaintips`. */
export interface ChainTip {
  readonly height: number;
  readonly hash: BlockHash;
  /** The blocks between the tip and the active chain. */
  readonly branchLength: number;
  readonly status: "active" | "valid-fork" | "valid-headers" | "headers-only" | "invalid";
  /** Of an invalid branch: what its first invalid block did wrong. */
  readonly reason: string | undefined;
}

interface TipRow {
  readonly header: Buffer;
  readonly height: number;
  readonly status: SideStatus | "active";
  readonly reason: string | null;
  readonly hasBody: boolean;
}

/** The active tip, then the last block of every other branch, highest first. */
export async function chainTips(sql: Queryable): Promise<ChainTip[]> {
  const rows = await sql<TipRow[]>`
    select header, height, status, reason, raw is not null as "hasBody" from side_blocks
    where status <> 'refused' and height is not null
    union all
    select header, height, 'active', null, true from blocks where height = (select height from chain_state)
    order by height`;
  const sides = new Map<BlockHash, ChainTip>();
  const extended = new Set<BlockHash>();
  const active: ChainTip[] = [];
  for (const { header, height, status, reason, hasBody } of rows) {
    const { hash, prevHash } = decodeHeader(header);
    if (status === "active") {
      active.push({ height, hash, branchLength: 0, status, reason: undefined });
      continue;
    }
    const parent = sides.get(prevHash);
    const unjudged = hasBody && parent?.status !== "headers-only" ? "valid-headers" : "headers-only";
    extended.add(prevHash);
    sides.set(hash, {
      height,
      hash,
      branchLength: (parent?.branchLength ?? 0) + 1,
      status: status === "invalid" ? status : status === "stale" ? "valid-fork" : unjudged,
      reason: parent?.reason ?? reason ?? undefined,
    });
  }
  return [...active, ...[...sides.values()].filter(({ hash }) => !extended.has(hash)).reverse()];
}

export interface Reorg {
  readonly id: number;
  readonly at: Date;
  readonly forkHeight: number;
  /** How many blocks were disconnected. */
  readonly depth: number;
  readonly oldTip: BlockHash;
  readonly newTip: BlockHash;
  readonly newHeight: number;
}

/** Newest first. */
export async function recentReorgs(sql: Queryable, limit: number): Promise<Reorg[]> {
  const rows = await sql<(Omit<Reorg, "oldTip" | "newTip"> & { oldTip: Buffer; newTip: Buffer })[]>`
    select id, at, fork_height as "forkHeight", depth, old_tip as "oldTip", new_tip as "newTip", new_height as "newHeight"
    from reorgs order by id desc limit ${limit}`;
  return rows.map((row) => ({
    ...row,
    oldTip: blockHashFromColumn(row.oldTip),
    newTip: blockHashFromColumn(row.newTip),
  }));
}
