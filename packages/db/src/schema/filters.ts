import { integer, pgTable } from "drizzle-orm/pg-core";
import { bytea } from "./columns.ts";

/**
 * BIP158 filters from the genesis block up, with no gaps. The index is optional, so a reorg can pass it by:
 * a row counts only while `blocks` has the same hash at its height.
 */
export const blockFilters = pgTable("block_filters", {
  height: integer("height").primaryKey(),
  blockHash: bytea("block_hash").notNull(),
  /** BIP157's filter header. */
  header: bytea("header").notNull(),
  filter: bytea("filter").notNull(),
});
