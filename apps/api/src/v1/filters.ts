import { toHex } from "@assay/core";
import { blockPlace, inSnapshot, readStatus } from "@assay/db/read";
import { type BlockFilter, blockFilters, filterHeaders } from "@assay/db/read/filters";
import { z } from "zod";
import type { ApiContext } from "../context.ts";
import { NO_BLOCK } from "../esplora/blocks.ts";
import { hash, whole } from "../esplora/shapes.ts";
import { LIMITS } from "../http/limits.ts";
import { blockHashParam, countQuery, numberFrom } from "../http/params.ts";
import { Cache, json, notFound } from "../http/reply.ts";
import { type Route, section } from "../http/route.ts";

const headerShape = z.object({ height: whole, block_hash: hash, header: hash });
const filterShape = headerShape.extend({ header: hash.nullable(), filter: z.string() });

function filterJson({ height, blockHash, header, filter }: BlockFilter): z.infer<typeof filterShape> {
  return { height, block_hash: blockHash, header: header ?? null, filter: toHex(filter) };
}

export function filterRoutes({ pool }: ApiContext): Route[] {
  return section({ tag: "Filters" }, [
    {
      at: "GET /v1/block/:hash/filter",
      summary: "A block's BIP158 filter, as Core's getblockfilter gives it",
      description: "`header` is null unless the indexer runs with --index-filters.",
      response: filterShape,
      async answer(c) {
        const blockHash = blockHashParam(c);
        const [filter] = await inSnapshot(pool, async (sql) =>
          blockFilters(sql, ((await blockPlace(sql, blockHash)) ?? notFound(NO_BLOCK)).height, 1),
        );
        return json(filterJson(filter), filter.header ? Cache.forever : Cache.revalidate);
      },
    },
    {
      at: "GET /v1/filters/:start_height",
      summary: "The filters of a run of blocks",
      description: "It may give fewer than were asked for. Go on from the last, until the list is empty.",
      query: { count: `100 by default, up to ${LIMITS.filters}.` },
      response: z.array(filterShape),
      async answer(c) {
        const [start, count] = [numberFrom(c.req.param("start_height")), countQuery(c, "count", 100, LIMITS.filters)];
        return json((await inSnapshot(pool, (sql) => blockFilters(sql, start, count))).map(filterJson));
      },
    },
    {
      at: "GET /v1/filter-headers/:start_height",
      summary: "The BIP157 filter headers of a run of blocks",
      description: "Needs an indexer that runs with --index-filters. Above the tip the list is empty.",
      query: { count: `Up to ${LIMITS.headers}, which is the default.` },
      response: z.array(headerShape),
      async answer(c) {
        const start = numberFrom(c.req.param("start_height"));
        const count = countQuery(c, "count", LIMITS.headers, LIMITS.headers);
        const [headers, { height: tip }] = await inSnapshot(pool, (sql) =>
          Promise.all([filterHeaders(sql, start, count), readStatus(sql)]),
        );
        if (headers.length === 0 && start <= tip) {
          notFound("Filter headers are not indexed at this height: run the indexer with --index-filters");
        }
        return json(headers.map(({ height, blockHash, header }) => ({ height, block_hash: blockHash, header })));
      },
    },
  ]);
}
