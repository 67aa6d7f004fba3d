import {
  DecodeError,
  decodeTransaction,
  displayHash,
  isUnspendable,
  outputTotal,
  type Transaction,
  toTxid,
} from "@assay/core";
import { transactionsByTxid } from "@assay/db/read";
import { transactionsReplacedBy } from "@assay/db/read/mempool";
import { BroadcastCode, MAX_PACKAGE_COUNT, requestBroadcast } from "@assay/db/requests";
import type { Context } from "hono";
import { z } from "zod";
import type { ApiContext } from "../context.ts";
import { bytesFrom, jsonBody, textBody } from "../http/params.ts";
import { badRequest, Cache, json, type Reply, text } from "../http/reply.ts";
import { type Route, section } from "../http/route.ts";
import { hash, whole } from "./shapes.ts";
import { transactionBatch } from "./transactions.ts";

const SATOSHIS = 1e8;

const packageShape = z
  .array(z.string())
  .min(1, "Give at least one transaction")
  .max(MAX_PACKAGE_COUNT, `Exceeded maximum of ${MAX_PACKAGE_COUNT} transactions`);

const packageResultShape = z.object({
  package_msg: z.string(),
  "tx-results": z.record(
    z.string().describe("wtxid"),
    z.object({
      txid: hash,
      vsize: whole.optional(),
      fees: z.object({ base: z.number().describe("In BTC.") }).optional(),
      error: z.string().optional(),
    }),
  ),
  "replaced-transactions": z.array(hash),
});

/** Wallets look for Core's code and reason inside this text. */
function rpcError(method: string, code: number, message: string): string {
  return `${method} RPC error: ${JSON.stringify({ code, message })}`;
}

function amountQuery(c: Context, name: string): number | undefined {
  const given = c.req.query(name);
  if (given === undefined) return undefined;
  return /^\d*\.?\d+(e-?\d+)?$/i.test(given) ? Math.round(Number(given) * SATOSHIS) : badRequest(`Invalid ${name}`);
}

function packageItem(text: string, index: number): Transaction {
  const message = `Invalid transaction hex for item ${index}`;
  try {
    return decodeTransaction(bytesFrom(text, message));
  } catch (error) {
    if (error instanceof DecodeError) badRequest(`${message}: ${error.message}`);
    throw error;
  }
}

export function broadcastRoutes({ pool, primary }: ApiContext): Route[] {
  async function broadcast(hex: string): Promise<Reply> {
    const undecodable = rpcError("sendrawtransaction", BroadcastCode.undecodable, "TX decode failed");
    const [result] = await requestBroadcast(primary, [bytesFrom(hex.trim(), undecodable)]);
    if (!result.accepted) badRequest(rpcError("sendrawtransaction", result.code, result.reason));
    return text(result.txid, Cache.never);
  }

  /** Those whose coins are not all known are left to the node to refuse. */
  async function overpaying(txs: readonly Transaction[], perKilobyte: number): Promise<Transaction[]> {
    const wanted = new Set(txs.flatMap((tx) => tx.inputs.map(({ prevHash }) => toTxid(prevHash))));
    const parents = new Map(txs.map((tx) => [tx.txid, tx]));
    const stored = await transactionBatch(pool, [...wanted], "maxfeerate cannot be checked: the package's parents");
    for (const { txid, tx } of stored.values()) parents.set(txid, tx);
    return txs.filter((tx) => {
      const spent = tx.inputs.flatMap((input) => parents.get(toTxid(input.prevHash))?.outputs[input.prevIndex] ?? []);
      return (outputTotal(spent) - outputTotal(tx.outputs)) * 1000 > perKilobyte * tx.vsize;
    });
  }

  async function submitPackage(c: Context): Promise<z.infer<typeof packageResultShape>> {
    const [maxFeeRate, maxBurn = Number.POSITIVE_INFINITY] = [
      amountQuery(c, "maxfeerate"),
      amountQuery(c, "maxburnamount"),
    ];
    const txs = (await jsonBody(c, packageShape)).map(packageItem);
    if (txs.some((tx) => tx.outputs.some(({ script, value }) => isUnspendable(script) && value > maxBurn))) {
      badRequest(
        rpcError("submitpackage", -25, "Unspendable output exceeds maximum configured by user (maxburnamount)"),
      );
    }
    const costly = maxFeeRate ? await overpaying(txs, maxFeeRate) : [];
    const errors =
      costly.length > 0
        ? txs.map((tx) => (costly.includes(tx) ? "max feerate exceeded" : "package-not-validated"))
        : (
            await requestBroadcast(
              primary,
              txs.map((tx) => tx.raw),
            )
          ).map((each) => (each.accepted ? undefined : each.reason));
    const accepted = txs.filter((_, i) => errors[i] === undefined).map((tx) => tx.txid);
    const records = await transactionsByTxid(primary, accepted);
    const replaced = await Promise.all(accepted.map((txid) => transactionsReplacedBy(primary, txid)));
    const results = txs.map(({ txid, vsize, witnessHash }, i) => {
      const record = records.get(txid);
      const outcome = record ? { vsize, fees: { base: record.fee / SATOSHIS } } : { error: errors[i] };
      return [displayHash(witnessHash), { txid, ...outcome }];
    });
    return {
      package_msg: accepted.length === txs.length ? "success" : "transaction failed",
      "tx-results": Object.fromEntries(results),
      "replaced-transactions": replaced.flat().map(({ txid }) => txid),
    };
  }

  return section({ tag: "Broadcast", needsIndexes: true }, [
    {
      at: "POST /tx",
      summary: "Broadcast a transaction, given in hex",
      description: "Gives the txid, or 400 with Core's code and reason.",
      body: "text/plain",
      response: "text/plain",
      answer: async (c) => broadcast(await textBody(c)),
    },
    {
      at: "GET /broadcast",
      summary: "The older form of POST /tx",
      query: { tx: "The transaction in hex." },
      response: "text/plain",
      answer: async (c) => broadcast(c.req.query("tx") ?? badRequest("Missing tx")),
    },
    {
      at: "POST /txs/package",
      summary: "Broadcast up to 25 transactions in hex as a package, parents first",
      query: {
        maxfeerate: "Refuses a higher fee rate, in BTC/kvB.",
        maxburnamount: "Refuses an unspendable output of more than this, in BTC.",
      },
      body: packageShape,
      response: packageResultShape,
      answer: async (c) => json(await submitPackage(c), Cache.never),
    },
  ]);
}
