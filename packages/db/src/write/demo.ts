import { getTableName, is, Table } from "drizzle-orm";
import type { Queryable } from "../connection.ts";
import * as chain from "../schema/chain.ts";
import * as filters from "../schema/filters.ts";
import * as live from "../schema/live.ts";
import * as mining from "../schema/mining.ts";
import { blockProjections, mempoolHistory } from "../schema/outlook.ts";
import * as sightings from "../schema/sightings.ts";
import * as state from "../schema/state.ts";
import * as stats from "../schema/stats.ts";
import * as summaries from "../schema/summaries.ts";
import type { ChainStore } from "./chain-store.ts";
import { clearOutlook } from "./outlook.ts";

/** Leaves the demo's database as if it had never held a chain. Close the store afterwards. Users' own tables stay. */
export async function eraseDemoChain(store: ChainStore): Promise<void> {
  if (!store.identity.simulated) throw new Error("only a simulated chain may be erased");
  // The definitions of dropped indexes are among the rows that go.
  await store.finishBulkLoad(1);
  const exported: unknown[] = [chain, filters, live, mining, sightings, state, stats, summaries].flatMap((schema) =>
    Object.values(schema),
  );
  const tables = [...exported, blockProjections, mempoolHistory].filter((each) => is(each, Table)).map(getTableName);
  await store.transaction((sql) => sql`truncate ${sql(tables)}`.then(() => clearOutlook(sql)));
}

/** The demo plays its past in seconds. This dates that past's forks by their blocks instead. */
export async function backdateForks(sql: Queryable): Promise<void> {
  await sql`update reorgs set at = to_timestamp((select time from blocks where height = new_height))`;
  await sql`update side_blocks set seen_at = to_timestamp(uint32_at(header, 68))`;
}
