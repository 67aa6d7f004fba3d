import { feeEstimates, mempoolOutlook, mempoolTxids, recentMempool } from "@assay/db/read/mempool";
import { z } from "zod";
import type { ApiContext } from "../context.ts";
import { json } from "../http/reply.ts";
import { type Route, section } from "../http/route.ts";
import { hash, whole } from "./shapes.ts";

export function mempoolRoutes({ pool }: ApiContext): Route[] {
  return section({ tag: "Mempool" }, [
    {
      at: "GET /mempool",
      summary: "Totals, and pairs of a fee rate and the vsize that pays it, highest first",
      response: z.object({
        count: whole,
        vsize: whole,
        total_fee: whole,
        fee_histogram: z.array(z.tuple([z.number(), whole])),
      }),
      async answer() {
        const { count, vsize, totalFee, histogram } = await mempoolOutlook(pool);
        return json({ count, vsize, total_fee: totalFee, fee_histogram: histogram });
      },
    },
    {
      at: "GET /mempool/txids",
      summary: "Every txid in the mempool, in no order",
      response: z.array(hash),
      answer: async () => json(await mempoolTxids(pool)),
    },
    {
      at: "GET /mempool/recent",
      summary: "The last 10 transactions to arrive",
      response: z.array(z.object({ txid: hash, fee: whole, vsize: whole, value: whole })),
      answer: async () =>
        json((await recentMempool(pool)).map(({ txid, fee, vsize, value }) => ({ txid, fee, vsize, value }))),
    },
    {
      at: "GET /fee-estimates",
      summary: "Fee rates in sat/vB, for 1 to 25, 144, 504 and 1,008 blocks",
      response: z.record(z.string(), z.number()),
      answer: async () => json(Object.fromEntries(await feeEstimates(pool))),
    },
  ]);
}
