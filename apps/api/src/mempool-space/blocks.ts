/** Blocks with mempool.space's `extras`. */
import { addressOf, type Network, toHex } from "@assay/core";
import { esploraAsm } from "@assay/core/display/asm";
import { type BlockSummary, blockByHash, inSnapshot, type Queryable, readStatus, recentBlocks } from "@assay/db/read";
import { type BlockFigures, blockFigures } from "@assay/db/read/block-figures";
import { headerOnly } from "@assay/db/read/history-gaps";
import { blockPools, type PoolLabel } from "@assay/db/read/mining";
import { z } from "zod";
import type { ApiContext } from "../context.ts";
import { staleFacts } from "../esplora/blocks.ts";
import { blockJson } from "../esplora/format.ts";
import { blockShape } from "../esplora/shapes.ts";
import { blockHashParam, numberFrom } from "../http/params.ts";
import { json, notFound, type Reply, text } from "../http/reply.ts";
import type { Route } from "../http/route.ts";

const BLOCK_PAGE = 15;
export const UNKNOWN_POOL: PoolLabel = { id: 0, name: "Unknown", slug: "unknown", link: null };

const extendedShape = blockShape.extend({
  stale: z.boolean(),
  extras: z
    .record(z.string(), z.unknown())
    .describe("Fees, totals, the coinbase and the pool. A stale block has only `header`."),
});
export type ExtendedBlock = z.infer<typeof extendedShape>;

const over = (total: number, count: number): number => (count > 0 ? total / count : 0);

function extrasOf(
  block: BlockSummary,
  figures: BlockFigures,
  pool: PoolLabel,
  network: Network,
): ExtendedBlock["extras"] {
  const { coinbase, expected, inputs, outputs } = figures;
  const [{ script }] = coinbase.inputs;
  const addresses = coinbase.outputs.map((output) => addressOf(output.script, network));
  return {
    totalFees: block.fees,
    medianFee: figures.feeRates[3],
    feeRange: figures.feeRates,
    reward: block.reward,
    pool: { id: pool.id, name: pool.name, slug: pool.slug, minerNames: null },
    avgFee: Math.floor(over(block.fees, block.txCount - 1)),
    avgFeeRate: Math.floor(over(block.fees * 4, figures.weight)),
    coinbaseRaw: toHex(script),
    coinbaseAddress: addresses[0] ?? null,
    coinbaseAddresses: [...new Set(addresses.filter(Boolean))],
    coinbaseSignature: esploraAsm(coinbase.outputs[0].script),
    coinbaseSignatureAscii: String.fromCharCode(...script),
    avgTxSize: Math.round((figures.size / block.txCount) * 100) / 100,
    totalInputs: inputs,
    totalOutputs: outputs,
    totalInputAmt: figures.outputTotal + block.fees,
    totalOutputAmt: figures.outputTotal,
    medianFeeAmt: figures.medianFee,
    feePercentiles: null,
    segwitTotalTxs: figures.segwitCount,
    segwitTotalSize: figures.segwitSize,
    segwitTotalWeight: figures.segwitWeight,
    header: toHex(block.header.raw),
    utxoSetChange: outputs - inputs,
    utxoSetSize: figures.utxoCount,
    virtualSize: block.weight / 4,
    firstSeen: null,
    orphans: null,
    matchRate: expected && (expected.count > 0 ? Math.round((expected.matched / expected.count) * 10_000) / 100 : 100),
    expectedFees: expected?.fees ?? null,
    expectedWeight: expected?.weight ?? null,
  };
}

/** It leaves out those of which only the header is stored. */
export async function extendedBlocks(
  sql: Queryable,
  network: Network,
  blocks: readonly BlockSummary[],
): Promise<ExtendedBlock[]> {
  const heights = blocks.map(({ height }) => height);
  const [allFigures, pools] = await Promise.all([blockFigures(sql, heights), blockPools(sql, network, heights)]);
  return blocks.flatMap((block) => {
    const figures = allFigures.get(block.height);
    const pool = pools.get(block.height) ?? UNKNOWN_POOL;
    return figures ? { ...blockJson(block), stale: false, extras: extrasOf(block, figures, pool, network) } : [];
  });
}

export function blockRoutes({ pool, network }: ApiContext): Omit<Route, "tag">[] {
  async function extended(sql: Queryable, blocks: readonly BlockSummary[]): Promise<ExtendedBlock[]> {
    const found = await extendedBlocks(sql, network, blocks);
    if (found[0]?.height === blocks[0].height) return found;
    const { historyFrom } = await readStatus(sql);
    return notFound(headerOnly(historyFrom));
  }
  const page = (start?: number): Promise<Reply> =>
    inSnapshot(pool, async (sql) => json(await extended(sql, await recentBlocks(sql, BLOCK_PAGE, start))));
  const response = z.array(extendedShape);
  return [
    {
      at: "GET /v1/blocks",
      summary: "The newest 15 blocks, with their fees and pools",
      response,
      answer: () => page(),
    },
    {
      at: "GET /v1/blocks/:start_height",
      summary: "15 blocks, from a height down",
      response,
      answer(c) {
        const given = c.req.param("start_height");
        // What mempool.js sends when it is given no height.
        return page(given === "undefined" ? undefined : numberFrom(given));
      },
    },
    {
      at: "GET /v1/blocks/tip/height",
      summary: "The height of the tip",
      response: "text/plain",
      answer: async () => text(String((await readStatus(pool)).height)),
    },
    {
      at: "GET /v1/blocks/tip/hash",
      summary: "The hash of the tip",
      response: "text/plain",
      answer: async () => text((await readStatus(pool)).tip),
    },
    {
      at: "GET /v1/block/:hash",
      summary: "A block, with its fees and pool",
      response: extendedShape,
      answer(c) {
        const hash = blockHashParam(c);
        return inSnapshot(pool, async (sql) => {
          const block = await blockByHash(sql, hash);
          if (block) return json((await extended(sql, [block]))[0]);
          const facts = await staleFacts(sql, hash);
          return json({ ...blockJson(facts), stale: true, extras: { header: toHex(facts.header.raw) } });
        });
      },
    },
  ];
}
