/** What a request says, checked. Messages start with Esplora's own, and never repeat the request's text. */
import {
  AddressError,
  type BlockHash,
  isHash,
  type Network,
  type ScriptHash,
  scriptHashOf,
  scriptOfAddress,
  type Txid,
} from "@assay/core";
import type { Context } from "hono";
import type { ZodType } from "zod";
import { LIMITS } from "./limits.ts";
import { badRequest } from "./reply.ts";

export const MAX_HEIGHT = 2 ** 31 - 1;

function hashFrom(text = "", message = "Invalid hex string"): string {
  return isHash(text) ? text.toLowerCase() : badRequest(message);
}

export const txidFrom = (text: string | undefined): Txid => hashFrom(text) as Txid;
export const txidParam = (c: Context): Txid => txidFrom(c.req.param("txid"));
export const blockHashFrom = (text: string | undefined): BlockHash => hashFrom(text) as BlockHash;
export const blockHashParam = (c: Context): BlockHash => blockHashFrom(c.req.param("hash"));

/** One too large for any table is cut down to `MAX_HEIGHT`, which names nothing either. */
export function numberFrom(text = ""): number {
  return /^\d{1,20}$/.test(text) ? Math.min(Number(text), MAX_HEIGHT) : badRequest("Invalid number");
}

export function countQuery(c: Context, name: string, usual: number, most: number, least = 1): number {
  const given = c.req.query(name);
  const count = given === undefined ? usual : /^\d+$/.test(given) ? Number(given) : -1;
  return count >= least && count <= most
    ? count
    : badRequest(`${name} must be a whole number from ${least} to ${most}`);
}

export const SCRIPT_NAMES = ["address", "scripthash"] as const;
/** The two ways to name a script. */
export type ScriptName = (typeof SCRIPT_NAMES)[number];

export function scriptFrom(name: ScriptName, text: string | undefined, network: Network): ScriptHash {
  if (name === "scripthash") return hashFrom(text, "Invalid scripthash") as ScriptHash;
  try {
    return scriptHashOf(scriptOfAddress(text ?? "", network));
  } catch (error) {
    if (!(error instanceof AddressError)) throw error;
    const kind = error.problem === "network" ? "Address on invalid network" : "Invalid Bitcoin address";
    return badRequest(`${kind}: ${error.message}`);
  }
}

export function bytesFrom(text: string, message: string): Buffer {
  const bytes = Buffer.from(text, "hex");
  return bytes.length * 2 === text.length && !/[^0-9a-fA-F]/.test(text) ? bytes : badRequest(message);
}

export function textBody(c: Context): Promise<string> {
  return c.req.text().catch(() => badRequest("The body was cut short"));
}

export async function jsonBody<Value>(c: Context, schema: ZodType<Value>): Promise<Value> {
  const body = await textBody(c);
  let value: unknown;
  try {
    value = JSON.parse(body);
  } catch {
    badRequest("The body is not JSON");
  }
  // Zod would describe each bad item of a list, however long.
  const lists = [value, ...Object.values(typeof value === "object" && !Array.isArray(value) ? (value ?? {}) : {})];
  if (lists.some((list) => Array.isArray(list) && list.length > LIMITS.batch)) {
    badRequest(`A batch holds at most ${LIMITS.batch} items`);
  }
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  const [{ path, message }] = error.issues;
  return badRequest(path.length > 0 ? `${path.join(".")}: ${message}` : message);
}
