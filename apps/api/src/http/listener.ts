import type { RequestListener } from "node:http";
import { getRequestListener, type HttpBindings } from "@hono/node-server";
import type { Hono } from "hono";
import { type ClientOptions, Clients } from "./clients.ts";
import { Cache, refusal, send, text } from "./reply.ts";

const PREFLIGHT = {
  "access-control-allow-methods": "GET, POST",
  "access-control-allow-headers": "*",
  "access-control-max-age": "86400",
};

/** Serves the app, with CORS and the limits on clients ahead of every route. */
export function apiListener(app: Hono, options: ClientOptions = {}): RequestListener {
  const clients = new Clients(options);
  return getRequestListener(
    (request, bindings) => {
      const { incoming, outgoing } = bindings as HttpBindings;
      const client = clients.of(incoming);
      const connection = { incoming, outgoing, client };
      outgoing.setHeader("access-control-allow-origin", "*").setHeader("x-content-type-options", "nosniff");
      if (!client.spend()) return send(connection, refusal(429, "Too many requests: slow down"));
      if (!client.hold(outgoing, "openRequests")) return send(connection, refusal(429, "Too many requests at once"));
      if (incoming.method === "OPTIONS") return send(connection, { ...text("", Cache.never), headers: PREFLIGHT });
      return app.fetch(request, connection);
    },
    // Next shares this process, and must keep the platform's Request and Response.
    { overrideGlobalObjects: false },
  );
}
