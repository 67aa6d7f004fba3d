import {
  type ChainStatus,
  type ChangeFeed,
  type Identity,
  inSnapshot,
  type Pool,
  type Queryable,
  readStatus,
} from "@assay/db/read";

export interface ExplorerContext extends Identity {
  readonly pool: Pool;
  /** Where broadcasts go. The same as `pool`, except on a standby. */
  readonly primary: Pool;
  readonly changes: ChangeFeed;
  /** Sets the HTTP status of the page being drawn. */
  setStatus?(status: number): void;
  /** Set when the SQL console is on. */
  readonly sqlConsole?: unknown;
}

/** Set by `assay serve` before the first request. `Added` names what a feature of the site put there. */
export function explorer<Added extends object = object>(): ExplorerContext & Added {
  return Reflect.get(globalThis, Symbol.for("assay.explorer"));
}

/** Everything a page reads, from one snapshot. While `status.indexed` is false, only blocks may be looked up. */
export function readPage<Result>(read: (sql: Queryable, status: ChainStatus) => Promise<Result>): Promise<Result> {
  return inSnapshot(explorer().pool, async (sql) => read(sql, await readStatus(sql)));
}
