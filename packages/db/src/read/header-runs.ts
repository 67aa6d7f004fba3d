import type { Queryable } from "../connection.ts";

const NONE = Buffer.alloc(0);

/** Up to `count` headers of the active chain, back to back. */
export async function headerRun(sql: Queryable, from: number, count: number): Promise<Buffer> {
  const [{ run }] = await sql<{ run: Buffer | null }[]>`
    select string_agg(header, '' order by height) as run from blocks
    where height >= ${from}::int8 and height < ${from + count}::int8`;
  return run ?? NONE;
}

/** Up to `count` block hashes of the active chain, back to back, each in display order. */
export async function blockHashRun(sql: Queryable, from: number, count: number): Promise<Buffer> {
  const [{ run }] = await sql<{ run: Buffer | null }[]>`
    select string_agg(hash, '' order by height) as run from blocks
    where height >= ${from}::int8 and height < ${from + count}::int8`;
  return run ?? NONE;
}

/** In the order given, and undefined above the tip. */
export async function headersAt(sql: Queryable, heights: readonly number[]): Promise<(Buffer | undefined)[]> {
  const rows = await sql<{ header: Buffer | null }[]>`
    select (select header from blocks where height = a.height)
    from unnest(${heights}::int8[]) with ordinality a(height, n) order by a.n`;
  return rows.map(({ header }) => header ?? undefined);
}
