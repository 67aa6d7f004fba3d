import type { ScriptHash, Txid } from "@assay/core";
import {
  addressesWithPrefix,
  inSnapshot,
  type Queryable,
  scriptHistory,
  scriptMempool,
  scriptMempoolUtxos,
  scriptSummaries,
  scriptUtxos,
  type TransactionRecord,
  transactionStates,
  transactionsAt,
} from "@assay/db/read";
import type { Context } from "hono";
import { z } from "zod";
import type { ApiContext } from "../context.ts";
import { gathered } from "../http/gather.ts";
import { LIMITS } from "../http/limits.ts";
import { SCRIPT_NAMES, type ScriptName, scriptFrom, txidFrom } from "../http/params.ts";
import { badRequest, json, jsonText, notFound, type Reply } from "../http/reply.ts";
import { type Route, section } from "../http/route.ts";
import { scriptText, utxoJson } from "./format.ts";
import { scriptShape, transactionShape, utxoShape } from "./shapes.ts";
import { transactionsText } from "./transaction-text.ts";

/** Wallets take a shorter page as the end of the history. */
const CHAIN_PAGE = 25;
const MEMPOOL_PAGE = 50;
const PREFIX_RESULTS = 10;

async function chainPage(sql: Queryable, script: ScriptHash, lastSeen?: Txid): Promise<TransactionRecord[]> {
  const [last] = lastSeen ? await transactionStates(sql, [lastSeen]) : [];
  // An empty page would be taken for the end. A mempool txid ends a first page, and all of the chain comes after it.
  if (last?.state === "absent" || last?.state === "replaced") {
    notFound("The last seen transaction is not in the chain: start again from the first page");
  }
  return transactionsAt(sql, await scriptHistory(sql, script, CHAIN_PAGE, last?.confirmation?.position));
}

function routesBy(name: ScriptName, { pool, network }: ApiContext): Omit<Route, "tag">[] {
  const base = `GET /${name}/:${name}` as const;
  const scriptOf = (c: Context): ScriptHash => scriptFrom(name, c.req.param(name), network);
  const response = z.array(transactionShape);
  const list = (records: readonly TransactionRecord[]): Reply => jsonText(transactionsText(records, network));
  const confirmed = async (c: Context, lastSeen = c.req.param("last_seen_txid")): Promise<Reply> => {
    const [script, after] = [scriptOf(c), lastSeen === undefined ? undefined : txidFrom(lastSeen)];
    return list(await inSnapshot(pool, (sql) => chainPage(sql, script, after)));
  };
  const summaryOf = gathered((scripts: readonly ScriptHash[]) => scriptSummaries(pool, scripts));

  return [
    {
      at: base,
      summary: "Totals, in the chain and in the mempool",
      response: scriptShape,
      answer: async (c) => jsonText(scriptText(name, c.req.param(name) ?? "", await summaryOf(scriptOf(c)))),
    },
    {
      at: `${base}/txs`,
      summary: "History, newest first: up to 50 unconfirmed transactions, then 25 confirmed",
      query: { after_txid: "Gives the 25 confirmed transactions after this one instead." },
      response,
      async answer(c) {
        const after = c.req.query("after_txid");
        if (after) return confirmed(c, after);
        const script = scriptOf(c);
        const pages = await inSnapshot(pool, (sql) =>
          Promise.all([scriptMempool(sql, script, MEMPOOL_PAGE), chainPage(sql, script)]),
        );
        return list(pages.flat());
      },
    },
    { at: `${base}/txs/chain`, summary: "The newest 25 confirmed transactions", response, answer: (c) => confirmed(c) },
    {
      at: `${base}/txs/chain/:last_seen_txid`,
      summary: "The next 25 confirmed transactions",
      params: { last_seen_txid: "The last txid of the page before." },
      response,
      answer: (c) => confirmed(c),
    },
    {
      at: `${base}/txs/mempool`,
      summary: "The newest 50 unconfirmed transactions",
      response,
      answer: async (c) => list(await scriptMempool(pool, scriptOf(c), MEMPOOL_PAGE)),
    },
    {
      at: `${base}/utxo`,
      summary: "Every unspent coin, with the mempool taken into account",
      response: z.array(utxoShape),
      async answer(c) {
        const script = scriptOf(c);
        const [pending, settled] = await inSnapshot(pool, (sql) =>
          Promise.all([scriptMempoolUtxos(sql, script), scriptUtxos(sql, script, LIMITS.unpagedUtxos + 1)]),
        );
        if (settled.length > LIMITS.unpagedUtxos) {
          badRequest(
            `Too many unspent outputs (over ${LIMITS.unpagedUtxos}): page them at /api/v1/${name}/:${name}/utxos`,
          );
        }
        return json([...pending, ...settled].map(utxoJson));
      },
    },
  ];
}

export function addressRoutes(context: ApiContext): Route[] {
  return section({ tag: "Addresses", needsIndexes: true }, [
    ...SCRIPT_NAMES.flatMap((name) => routesBy(name, context)),
    {
      at: "GET /address-prefix/:prefix",
      summary: "Up to 10 addresses that start with a prefix",
      params: { prefix: "The first characters of an address." },
      response: z.array(z.string()),
      async answer(c) {
        const given = c.req.param("prefix") ?? "";
        if (!/^[a-zA-Z0-9]{1,90}$/.test(given)) return json([]);
        const prefix = /^[bt]/i.test(given) ? given.toLowerCase() : given;
        return json(await addressesWithPrefix(context.pool, prefix, PREFIX_RESULTS));
      },
    },
  ]);
}
