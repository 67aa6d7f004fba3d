/** How a route gets into the OpenAPI document. */
import type { Handler } from "hono";
import type { ZodType } from "zod";

/** JSON of this shape, or a body of this content type. */
export type Content = ZodType | "text/plain" | "text/csv" | "text/event-stream" | "application/octet-stream";

export interface RouteDoc {
  /** The heading that it is listed under. */
  readonly tag: string;
  readonly summary: string;
  readonly description?: string;
  /** What each parameter of the path is. The common ones, such as `txid`, need no entry. */
  readonly params?: Readonly<Record<string, string>>;
  /** The optional parameters of the query string. */
  readonly query?: Readonly<Record<string, string>>;
  readonly body?: Content;
  /** By default, any JSON. */
  readonly response?: Content;
}

const docs = new WeakMap<object, RouteDoc>();

/** Use as `routes.get("/v1/thing/:id", documented({ tag, summary }, (c) => …))`. It adds nothing to a request. */
export function documented(doc: RouteDoc, handler: Handler): Handler {
  docs.set(handler, doc);
  return handler;
}

export function docOf(handler: object): RouteDoc | undefined {
  return docs.get(handler);
}
