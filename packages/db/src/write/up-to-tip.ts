/** A bulk load's large tables can hold rows above the tip, so the `analytics` views are meanwhile cut off there. */
import type { Queryable } from "../connection.ts";
import { ROW_TABLES } from "./block-rows.ts";

/** The schema that has, under the name of each of those tables, a view of its rows up to the tip. */
const UP_TO_TIP = "up_to_tip";

export async function areViewsCut(sql: Queryable): Promise<boolean> {
  return (await sql`select from pg_namespace where nspname = ${UP_TO_TIP}`).count > 0;
}

/**
 * Within a transaction: points the `analytics` views and functions at the rows up to the tip, or back at the tables.
 * Postgres prints a definition without the schemas that are on the search path, and reads it again by another path.
 */
export async function cutViewsAtTip(sql: Queryable, cut: boolean): Promise<void> {
  const [{ path, own }] = await sql<{ path: string; own: string }[]>`
    select current_setting('search_path') as path, relnamespace::regnamespace::text as own
    from pg_class where oid = 'chain_state'::regclass`;
  const [from, to] = cut ? [own, UP_TO_TIP] : [UP_TO_TIP, own];
  const searchFirst = (schema: string): Promise<unknown> =>
    sql`select set_config('search_path', ${`${schema}, ${path}`}, true)`;
  if (cut) {
    await sql.unsafe(`create schema if not exists ${UP_TO_TIP}`);
    for (const table of ROW_TABLES) {
      await sql.unsafe(`
        create or replace view ${UP_TO_TIP}.${table} as select * from ${table}
        where ${table === "transactions" ? "id" : "tx_id"} < (select (height::int8 + 1) << 16 from chain_state)`);
    }
  }
  await searchFirst(from);
  const definitions = await sql<{ definition: string }[]>`
    select distinct coalesce(
      'create or replace view analytics.' || quote_ident(v.relname) || ' as ' || pg_get_viewdef(v.oid),
      pg_get_functiondef(f.oid)) as definition
    from pg_depend d
    left join pg_rewrite r on d.classid = 'pg_rewrite'::regclass and r.oid = d.objid
    left join pg_class v on v.oid = r.ev_class and v.relkind = 'v'
    left join pg_proc f on d.classid = 'pg_proc'::regclass and f.oid = d.objid
    where d.refclassid = 'pg_class'::regclass and coalesce(v.relnamespace, f.pronamespace) = 'analytics'::regnamespace
      and pg_has_role(coalesce(v.relowner, f.proowner), 'usage')
      and d.refobjid = any(array(select to_regclass(${from} || '.' || unnest(${ROW_TABLES}::text[]))::oid))`;
  await searchFirst(to);
  for (const { definition } of definitions) await sql.unsafe(definition);
  await sql`select set_config('search_path', ${path}, true)`;
  if (cut) return;
  for (const table of ROW_TABLES) await sql.unsafe(`drop view if exists ${UP_TO_TIP}.${table}`);
  await sql.unsafe(`drop schema if exists ${UP_TO_TIP}`);
}
