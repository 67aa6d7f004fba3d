import { UserError } from "@assay/core";
import postgres from "postgres";
import { type Settings, sessionsWith } from "./session-socket.ts";

/** A pool, a reserved connection or a transaction: anything that runs a query. */
export type Queryable = postgres.ISql;
export type Pool = postgres.Sql;

/** The channel on which the writer announces each new `chain_state.revision`. */
export const CHANGE_CHANNEL = "assay";

const MINIMUM_VERSION = 15;

/**
 * A hosted server's limits would end an import, an audit or an export, or the idle connection that holds the writer's
 * lock. A pool that serves strangers sets a `statement_timeout` of its own.
 */
const NO_TIME_LIMITS: Settings = {
  statement_timeout: 0,
  lock_timeout: 0,
  transaction_timeout: 0,
  idle_in_transaction_session_timeout: 0,
  idle_session_timeout: 0,
};

export interface PoolOptions {
  readonly connections?: number;
  /** Postgres settings for every connection. */
  readonly settings?: Settings;
  /** Keeps connections for ever, as one that holds a lock must be. */
  readonly permanent?: boolean;
}

/** `bigint` columns come back as numbers, since positions and amounts are all below 2^53. `numeric` stays text. */
export function createPool(url: string, options: PoolOptions = {}): Pool {
  return postgres(url, {
    max: options.connections ?? 10,
    connect_timeout: 10,
    backoff: () => 0.2,
    ...(options.permanent && { max_lifetime: null }),
    onnotice: () => {},
    types: { int8: { to: 20, from: [20], parse: Number, serialize: String } },
    connection: { application_name: "assay" },
    socket: sessionsWith({ jit: "off", ...NO_TIME_LIMITS, ...options.settings }),
  }) as unknown as Pool;
}

/** Runs several queries against one snapshot, so that they agree on the tip. */
export function inSnapshot<Result>(pool: Pool, read: (sql: Queryable) => Promise<Result>): Promise<Result> {
  return pool.begin("isolation level repeatable read read only", read) as Promise<Result>;
}

export function errorCode(error: unknown): string {
  const { code, cause } = (error ?? {}) as { code?: unknown; cause?: unknown };
  return typeof code === "string" ? code : cause ? errorCode(cause) : "";
}

/** Whether the error says that the server is gone, starting or stopping, so that trying again may work. */
export function isConnectionError(error: unknown): boolean {
  return /^(08|57P0[1-3]$|53300$|CONNECT|ECONN|EPIPE|ETIMEDOUT|EHOSTUNREACH|ENETUNREACH|EAI_AGAIN)/.test(
    errorCode(error),
  );
}

/** A sentence for an error that `isConnectionError`. */
export function describeConnectionError(error: unknown): string {
  if (errorCode(error) !== "53300") return "The connection to Postgres was lost.";
  const { message } = ((error as Error).cause ?? error) as Error;
  return `Postgres allows no more connections (${message}). Raise its limit, or close other clients.`;
}

/** A URL without its credentials, fit for a message. */
export function describeUrl(url: string): string {
  const { host, pathname } = new URL(url);
  return `${host}${pathname}`;
}

/** Connects, or says why it cannot. */
export async function openPool(url: string, options: PoolOptions = {}): Promise<Pool> {
  if (!/^postgres(ql)?:\/\//.test(url) || !URL.canParse(url)) {
    throw new UserError(
      "--database-url is not a Postgres URL. Write it as postgres://user:password@host:5432/database.",
    );
  }
  const pool = createPool(url, options);
  try {
    const [{ version }] = await pool<
      { version: number }[]
    >`select current_setting('server_version_num')::int / 10000 as version`;
    if (version >= MINIMUM_VERSION) return pool;
    throw new UserError(`${describeUrl(url)} runs Postgres ${version}. Assay needs ${MINIMUM_VERSION} or later.`);
  } catch (error) {
    await pool.end({ timeout: 0 });
    throw error instanceof UserError ? error : new UserError(explainFailure(describeUrl(url), error), { cause: error });
  }
}

function explainFailure(where: string, error: unknown): string {
  const code = errorCode(error);
  if (code.startsWith("28"))
    return `Postgres at ${where} refused the login. Check the user and password in --database-url.`;
  if (code === "3D000") return `The database ${where} does not exist. Create it, or correct --database-url.`;
  if (code === "53300") return describeConnectionError(error);
  const cause = /^\d/.test(code) || !code ? (error as Error).message : code;
  return `Cannot reach Postgres at ${where} (${cause}). Start it, or correct --database-url.`;
}
