/**
 * Postgres lets every role take advisory locks, change its own settings, watch and end its own role's sessions, and
 * write to the log. Only a superuser can revoke that, so the query page refuses such functions by name.
 *
 * It does not parse the query. A function cannot be called without its name standing in the text, so every word is
 * looked at, those in strings and comments too: there is then no way of quoting that we and Postgres read differently.
 */
import type { Queryable } from "../connection.ts";
import { QueryError } from "./cells.ts";

/** Volatile or named pg_*, yet without effect beyond the query's own time. */
const HARMLESS = new Set([
  ...["random", "random_normal", "gen_random_uuid", "clock_timestamp", "timeofday", "system", "bernoulli"],
  ...["pg_size_pretty", "pg_typeof"],
]);
/** The catalogs and the server's own functions; those that run SQL from a string; those that take a transaction id. */
const REFUSED_NAMES = /^_?pg_|_to_xml|^txid_(current|snapshot|status|visible)|^current_setting$|^inet_(server|client)_/;

/** Every function that can have an effect, or that runs with its owner's rights, those of extensions included. */
export async function functionsWithEffects(sql: Queryable): Promise<Set<string>> {
  const rows = await sql<{ name: string }[]>`
    select distinct lower(proname) as name from pg_proc where provolatile = 'v' or prosecdef`;
  return new Set(rows.map(({ name }) => name));
}

/** Throws `QueryError` unless the text may be sent to Postgres. */
export function checkQuery(query: string, withEffects: ReadonlySet<string>): void {
  const refuse = (message: string, index: number): never => {
    throw new QueryError(message, [...query.slice(0, index)].length + 1);
  };
  if (query.includes("\0")) refuse("The query holds a NUL character. Remove it.", query.indexOf("\0"));
  const escaped = query.search(/u&"/i);
  if (escaped >= 0) refuse('Names with Unicode escapes (U&"…") are not available here.', escaped);
  const lower = query.toLowerCase();
  for (const name of withEffects) {
    // A name that is not one plain word would be missed below.
    if (/^[a-z_]\w*$/.test(name)) continue;
    const at = lower.indexOf(name.replaceAll('"', '""'));
    if (at >= 0) refuse(`${name} is not available here.`, at);
  }
  for (const { 0: word, index } of query.matchAll(/[a-z_]\w*/gi)) {
    const name = word.toLowerCase();
    if (HARMLESS.has(name) || !(withEffects.has(name) || REFUSED_NAMES.test(name))) continue;
    refuse(`${name} is not available here, not even in a string or a comment. Queries can only read the chain.`, index);
  }
}
