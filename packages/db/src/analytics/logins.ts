/** The read-only roles. Roles belong to a whole server, so each database makes its own, under names that cannot clash. */
import { createHash, createHmac, pbkdf2Sync, randomBytes } from "node:crypto";
import { UserError } from "@assay/core";
import { createPool, errorCode, isConnectionError, type Pool, type Queryable } from "../connection.ts";

/** `reader` is for analysts' own tools. `console` is the query page's, and its password is never shown. */
export type LoginPurpose = "reader" | "console";

/** The role cannot be made, or cannot log in. The message says why, and what would mend it. */
export class NoLoginError extends UserError {}

interface Login {
  readonly role: string;
  readonly password: string;
}

/**
 * A view joins up to seven tables. At Postgres's default of eight to a plan, the second view of a join is planned
 * apart, and so is read whole. The genetic search misses the indexed order too, so it starts only past three full views.
 */
const JOIN_SETTINGS = { from_collapse_limit: "64", join_collapse_limit: "64", geqo_threshold: "22" };

/** What every query of the `analytics` schema runs under. */
export const QUERY_SETTINGS: Readonly<Record<string, string>> = {
  search_path: "analytics",
  default_transaction_read_only: "on",
  TimeZone: "UTC",
  DateStyle: "ISO",
  jit: "off",
  ...JOIN_SETTINGS,
};

/** Across all servers of one Postgres, so that the query page can never use up its connections. */
const CONSOLE_CONNECTIONS = 16;

/** RFC 7677. Sending this in place of the password keeps the password out of the server's log. */
function scramVerifier(password: string): string {
  const salt = randomBytes(16);
  const salted = pbkdf2Sync(password, salt, 4096, 32, "sha256");
  const key = (name: string): Buffer => createHmac("sha256", salted).update(name).digest();
  const stored = createHash("sha256").update(key("Client Key")).digest("base64");
  return `SCRAM-SHA-256$4096:${salt.toString("base64")}$${stored}:${key("Server Key").toString("base64")}`;
}

function loginUrl(ownerUrl: string, { role, password }: Login, database: string): string {
  const url = new URL(ownerUrl);
  // With no database in the URL, Postgres would look for one named after the role.
  url.pathname = `/${encodeURIComponent(database)}`;
  for (const name of ["user", "password"]) url.searchParams.delete(name);
  // A URL with no host, as for a Unix socket, cannot carry a user before it.
  if (!url.host) url.host = "localhost";
  url.username = role;
  url.password = password;
  return url.href;
}

/** Undefined unless the role is there with its rights, which a restore on another server may have left behind. */
async function findLogin(sql: Queryable, purpose: LoginPurpose): Promise<Login | undefined> {
  const [login] = await sql<Login[]>`
    select l.role, l.password from query_logins l join pg_roles r on r.rolname = l.role
    where l.purpose = ${purpose} and has_schema_privilege(r.oid, 'analytics', 'usage')
      and not exists (
        select from pg_class c
        where c.relnamespace = 'analytics'::regnamespace and c.relkind = 'v' and not has_table_privilege(r.oid, c.oid, 'select'))`;
  return login;
}

/** Gives the roles those of the settings that they lack, as an older release's do. A value of the operator's stays. */
async function completeSettings(pool: Pool): Promise<void> {
  const lacking = await pool<{ role: string; name: string }[]>`
    select l.role, name from query_logins l join pg_roles r on r.rolname = l.role, unnest(${Object.keys(JOIN_SETTINGS)}::text[]) name
    where not exists (select from unnest(r.rolconfig) setting where starts_with(setting, name || '='))`;
  if (lacking.length === 0) return;
  await pool.begin("read write", async (sql) => {
    await sql`lock table query_logins in exclusive mode`;
    for (const { role, name } of lacking) await setDefault(sql, role, name);
  });
}

async function setDefault(sql: Queryable, role: string, name: string): Promise<void> {
  await sql`alter role ${sql(role)} set ${sql.unsafe(`${name} = '${QUERY_SETTINGS[name]}'`)}`;
}

async function createLogin(sql: Queryable, purpose: LoginPurpose, database: string): Promise<Login> {
  await sql`lock table query_logins in exclusive mode`;
  const [login] = await sql<Login[]>`
    insert into query_logins (purpose, role, password)
    values (${purpose}, ${`assay_${purpose}_${randomBytes(6).toString("hex")}`}, ${randomBytes(24).toString("hex")})
    on conflict (purpose) do update set purpose = excluded.purpose
    returning role, password`;
  const role = sql(login.role);
  const [{ present, superuser }] = await sql<{ present: boolean; superuser: boolean }[]>`
    select to_regrole(${login.role}) is not null as present, current_setting('is_superuser')::boolean as superuser`;
  if (!present) await sql`create role ${role}`;
  await sql`alter role ${role} login password ${sql.unsafe(`'${scramVerifier(login.password)}'`)}`;
  for (const name of Object.keys(QUERY_SETTINGS)) await setDefault(sql, login.role, name);
  if (purpose === "console") {
    await sql`alter role ${role} connection limit ${sql.unsafe(String(CONSOLE_CONNECTIONS))}`;
    if (superuser) await sql`alter role ${role} set temp_file_limit = '1GB'`;
  }
  await sql`grant connect on database ${sql.identifier(database)} to ${role}`;
  await sql`grant usage on schema analytics to ${role}`;
  await sql`grant select on all tables in schema analytics to ${role}`;
  await sql`alter default privileges in schema analytics grant select on tables to ${role}`;
  return login;
}

/** The server's refusal, or undefined if it lets the login in. */
async function refusal(url: string): Promise<Error | undefined> {
  const pool = createPool(url, { connections: 1 });
  try {
    await pool`select`;
    return undefined;
  } catch (error) {
    if (isConnectionError(error)) throw error;
    return error as Error;
  } finally {
    await pool.end({ timeout: 0 });
  }
}

const CREATION_PROBLEMS: Readonly<Record<string, string>> = {
  "42501": "this user may not create roles. As a superuser, run ALTER ROLE … CREATEROLE for the database's owner.",
  "25006": 'this server is a standby. Run "assay sql" once on the primary, which makes it for every replica.',
};

/** A standby refuses a read-write transaction as a feature that it lacks. */
const creationProblem = (error: unknown): string | undefined =>
  CREATION_PROBLEMS[errorCode(error).replace("0A000", "25006")];

/**
 * The URL of a read-only role, on the server that `ownerUrl` names and `pool` is open on. The roles are made, or
 * mended, if they have to be. Throws `NoLoginError`.
 */
export async function readOnlyUrl(pool: Pool, ownerUrl: string, purpose: LoginPurpose): Promise<string> {
  const [{ database }] = await pool<{ database: string }[]>`select current_database() as database`;
  try {
    const found = await findLogin(pool, purpose);
    if (found && !(await refusal(loginUrl(ownerUrl, found, database)))) {
      // Where the role cannot be changed it still serves, and Assay's own sessions bring their settings.
      await completeSettings(pool).catch((error) => creationProblem(error) ?? Promise.reject(error));
      return loginUrl(ownerUrl, found, database);
    }
    // Both at once, so that a standby has whichever it is asked for.
    const logins = await pool.begin("read write", async (sql) => ({
      reader: await createLogin(sql, "reader", database),
      console: await createLogin(sql, "console", database),
    }));
    const url = loginUrl(ownerUrl, logins[purpose], database);
    const cause = await refusal(url);
    if (!cause) return url;
    throw new NoLoginError(
      `Postgres refused the read-only role (${cause.message}). Let ${logins[purpose].role} log in with a password in pg_hba.conf.`,
      { cause },
    );
  } catch (cause) {
    const problem = creationProblem(cause);
    throw problem ? new NoLoginError(`There is no read-only role, and ${problem}`, { cause }) : cause;
  }
}

/** Whether a URL is the one that `readOnlyUrl` gives to analysts. That role sees nothing outside `analytics`. */
export function isReaderUrl(url: string): boolean {
  return URL.canParse(url) && /^assay_reader_[0-9a-f]{12}$/.test(new URL(url).username);
}
