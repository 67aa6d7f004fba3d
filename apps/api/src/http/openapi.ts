import type { Hono } from "hono";
import { z } from "zod";
import { type Content, docOf, type RouteDoc } from "./documented.ts";

const COMMON_PARAMS: Readonly<Record<string, string>> = {
  txid: "A transaction's id, in hex of either case.",
  hash: "A block's hash, in hex of either case.",
  address: "An address of this network.",
  scripthash: "The SHA-256 of an output script, in hex and not reversed.",
  height: "A block's height.",
  start_height: "The height to start at.",
};

/** Described as Zod's input, which leaves an object open to the fields of later releases. */
function contentOf(content: Content | undefined): object {
  if (typeof content === "string") return { [content]: { schema: { type: "string" } } };
  const { $schema: _, ...schema } = content
    ? z.toJSONSchema(content, { io: "input", unrepresentable: "any" })
    : { $schema: "" };
  return { "application/json": { schema } };
}

function operation(method: string, path: string, doc: Partial<RouteDoc>): object {
  const parameter = (name: string, place: string, description: string | undefined): object => ({
    name,
    in: place,
    required: place === "path",
    description,
    schema: { type: "string" },
  });
  return {
    operationId: `${method}${path.replace(/[^a-z0-9]+/gi, "_").replace(/_$/, "")}`,
    tags: [doc.tag ?? "Other"],
    summary: doc.summary,
    description: doc.description,
    parameters: [
      ...[...path.matchAll(/\{(\w+)\}/g)].map(([, name]) =>
        parameter(name, "path", doc.params?.[name] ?? COMMON_PARAMS[name]),
      ),
      ...Object.entries(doc.query ?? {}).map(([name, description]) => parameter(name, "query", description)),
    ],
    requestBody: doc.body && { required: true, content: contentOf(doc.body) },
    responses: {
      200: { description: "Success.", content: contentOf(doc.response) },
      default: {
        description: "Why not: 400 malformed, 404 unknown, 413 too large, 429 too fast, 503 not now.",
        content: contentOf("text/plain"),
      },
    },
  };
}

/** Describes every route that the app has, whoever added it. */
export function openApiDocument(app: Hono): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of app.routes) {
    if (route.method === "ALL" || route.path.includes("*")) continue;
    const method = route.method.toLowerCase();
    const path = route.path.replace(/^\/api/, "").replace(/:(\w+)(\{[^/]*\})?\??/g, "{$1}");
    const doc = docOf(route.handler);
    paths[path] ??= {};
    if (doc || !paths[path][method]) paths[path][method] = operation(method, path, doc ?? {});
  }
  return {
    openapi: "3.1.0",
    info: {
      title: "Assay",
      version: "1",
      description: "Esplora's REST API, with proofs, batches, filters and events under /v1. Amounts are in satoshis.",
    },
    servers: [{ url: "/api" }],
    paths,
  };
}
