import { type BlockHash, decodeHeader, type Header } from "@assay/core";
import type { Queryable } from "../connection.ts";
import { chainworkColumn, hashColumn } from "../keys.ts";

/**
 * - `stale`: fully valid, but its branch lost.
 * - `unconnected`: passes every check that needs no coins; its spends were never tried.
 * - `invalid`: it breaks a rule, descends from a block that does, or was invalidated by hand.
 * - `refused`: turned away before it joined the header tree. This is a record only: it is judged afresh if it comes again.
 */
export type SideStatus = "stale" | "unconnected" | "invalid" | "refused";

export interface SideBlock {
  readonly header: Header;
  readonly height: number | undefined;
  readonly chainwork: bigint | undefined;
  readonly status: SideStatus;
  readonly reason?: string | undefined;
  /** Left out, any stored body is kept. */
  readonly raw?: Uint8Array | undefined;
}

export async function saveSideBlock(
  sql: Queryable,
  { header, height, chainwork, status, reason, raw }: SideBlock,
): Promise<void> {
  await sql`
    insert into side_blocks as s (hash, height, status, reason, header, chainwork, raw)
    values (${hashColumn(header.hash)}, ${height ?? null}, ${status}, ${reason ?? null}, ${header.raw},
      ${chainwork === undefined ? null : chainworkColumn(chainwork)}, ${raw ?? null})
    on conflict (hash) do update set height = excluded.height, chainwork = excluded.chainwork, status = excluded.status,
      reason = excluded.reason, raw = coalesce(excluded.raw, case when s.status <> 'refused' then s.raw end)
    where excluded.status <> 'refused' or s.status = 'refused' and s.reason <> excluded.reason`;
}

/** Changes the verdict on blocks that are already stored. */
export async function markSideBlocks(
  sql: Queryable,
  hashes: readonly BlockHash[],
  status: SideStatus,
  reason?: string,
): Promise<void> {
  if (hashes.length === 0) return;
  await sql`
    update side_blocks set status = ${status}, reason = ${reason ?? null}
    where hash = any(${hashes.map(hashColumn)}::bytea[]) and status <> 'refused'`;
}

export async function loadSideBody(sql: Queryable, hash: BlockHash): Promise<Uint8Array | undefined> {
  const [row] = await sql<{ raw: Buffer | null }[]>`select raw from side_blocks where hash = ${hashColumn(hash)}`;
  return row?.raw ?? undefined;
}

export interface StoredHeader {
  readonly header: Header;
  /** Undefined in the active chain. */
  readonly side?: { readonly status: SideStatus; readonly reason: string | null; readonly hasBody: boolean };
}

/** Every header of the tree, parents first: the active chain, then the side blocks. */
export async function* storedHeaders(sql: Queryable): AsyncGenerator<StoredHeader[]> {
  for (let after = 0, more = true; more; ) {
    const rows = await sql<
      { header: Buffer }[]
    >`select header from blocks where height > ${after} order by height limit 50000`;
    yield rows.map((row) => ({ header: decodeHeader(row.header) }));
    after += rows.length;
    more = rows.length > 0;
  }
  const rows = await sql<{ header: Buffer; status: SideStatus; reason: string | null; hasBody: boolean }[]>`
    select header, status, reason, raw is not null as "hasBody" from side_blocks
    where status <> 'refused' order by height, arrival`;
  yield rows.map(({ header, ...side }) => ({ header: decodeHeader(header), side }));
}
