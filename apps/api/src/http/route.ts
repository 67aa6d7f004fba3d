import type { Context } from "hono";
import type { RouteDoc } from "./documented.ts";
import type { Reply } from "./reply.ts";

export interface Route extends RouteDoc {
  /** The method, and the path below /api. */
  readonly at: `${"GET" | "POST"} /${string}`;
  /** True if it looks up by txid or script, which cannot be done during a bulk load. */
  readonly needsIndexes?: boolean;
  /** Gives a `Response` only if it has written to the connection itself. */
  answer(c: Context): Promise<Reply | Response>;
}

export function section(shared: Pick<Route, "tag" | "needsIndexes">, routes: readonly Omit<Route, "tag">[]): Route[] {
  return routes.map((route) => ({ ...shared, ...route }));
}
