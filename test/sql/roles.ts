import { createPool } from "@assay/db";
import { inject } from "vitest";

async function onServer(work) {
  const pool = createPool(inject("serverUrl"), { connections: 1 });
  return work(pool).finally(() => pool.end());
}

/** What the run's own login may do, which on an outside server is not everything. */
export const rights = await onServer(async (sql) => {
  const [row] = await sql`
    select rolsuper as superuser, rolsuper or rolcreaterole as "createRole" from pg_roles where rolname = current_user`;
  return row;
});

/** Closes a database from `createChain`, and drops its read-only roles, which would outlive it. */
export async function closeWithRoles(db) {
  const roles = await db.pool`select role from query_logins`;
  await db.close();
  await onServer(async (sql) => {
    for (const { role } of roles) await sql`drop role if exists ${sql(role)}`;
  });
}
