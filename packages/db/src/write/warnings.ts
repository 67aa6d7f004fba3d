import type { Queryable } from "../connection.ts";

/** Makes these, by kind, the only warnings. One that already stands keeps the time that it was raised. */
export async function writeWarnings(sql: Queryable, messages: ReadonlyMap<string, string>): Promise<void> {
  const json = JSON.stringify(Object.fromEntries(messages));
  await sql`delete from warnings where not jsonb_exists(${json}::text::jsonb, kind)`;
  await sql`
    insert into warnings (kind, message) select key, value from jsonb_each_text(${json}::text::jsonb)
    on conflict (kind) do update set message = excluded.message`;
}

export interface DeepReorg {
  readonly at: Date;
  readonly depth: number;
  readonly forkHeight: number;
}

export async function latestDeepReorg(sql: Queryable, leastDepth: number): Promise<DeepReorg | undefined> {
  const [row] = await sql<DeepReorg[]>`
    select at, depth, fork_height as "forkHeight" from reorgs where depth >= ${leastDepth} order by id desc limit 1`;
  return row;
}
