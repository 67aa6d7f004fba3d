import type { ServerResponse } from "node:http";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import type { Client } from "./clients.ts";

/** Only what a hash commits to is kept for long. What a reorg can change must be asked for again. */
export const Cache = {
  forever: "public, max-age=31536000, immutable",
  revalidate: "no-cache",
  never: "no-store",
} as const;

type CacheRule = (typeof Cache)[keyof typeof Cache];

export interface Reply {
  readonly status: number;
  readonly type: string;
  readonly body: string | Uint8Array;
  readonly cache: CacheRule;
  readonly headers?: Readonly<Record<string, string>>;
}

/** What Node's server gives each handler. A test that calls `app.request` gives none. */
export interface Connection {
  readonly outgoing: ServerResponse;
  readonly client: Client;
}

/** A refusal. Its message is the whole body, as in Esplora. */
export class HttpError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export function badRequest(message: string): never {
  throw new HttpError(400, message);
}

export function notFound(message: string): never {
  throw new HttpError(404, message);
}

export function jsonText(body: string, cache: CacheRule = Cache.revalidate): Reply {
  return { status: 200, type: "application/json", body, cache };
}

export function json(value: unknown, cache?: CacheRule): Reply {
  return jsonText(JSON.stringify(value), cache);
}

export function text(body: string, cache: CacheRule = Cache.revalidate): Reply {
  return { status: 200, type: "text/plain", body, cache };
}

export function binary(body: Uint8Array, cache: CacheRule = Cache.revalidate): Reply {
  return { status: 200, type: "application/octet-stream", body, cache };
}

export function refusal(status: number, message: string): Reply {
  const reply = { ...text(message, Cache.never), status };
  return status === 429 || status === 503 ? { ...reply, headers: { "retry-after": "1" } } : reply;
}

/** A smaller body goes straight into the kernel's buffer. */
const LARGE_BODY = 65_536;

/** Writes to the socket where there is one, since making a `Response` costs as much as a query. */
export function send(connection: Connection | undefined, reply: Reply): Response {
  const { status, type, body, cache } = reply;
  const headers = { "content-type": type, "cache-control": cache, ...reply.headers };
  if (!connection?.outgoing) return new Response(body as BodyInit, { status, headers });
  const { outgoing, client } = connection;
  if (body.length > LARGE_BODY && !client.holdUnsent(outgoing, body.length)) {
    return send(connection, refusal(503, "Too many large replies are waiting to be read"));
  }
  outgoing.writeHead(status, { ...headers, "content-length": Buffer.byteLength(body) }).end(body);
  return RESPONSE_ALREADY_SENT;
}
