/** Figures for each block and each day, written with the blocks. The `analytics` views document the columns. */
import { bigint, date, integer, numeric, pgTable } from "drizzle-orm/pg-core";
import { int8 } from "./columns.ts";

export const blockStats = pgTable("block_stats", {
  subsidy: int8("subsidy").notNull(),
  totalfee: int8("totalfee").notNull(),
  minfee: int8("minfee").notNull(),
  medianfee: int8("medianfee").notNull(),
  maxfee: int8("maxfee").notNull(),
  minfeerate: int8("minfeerate").notNull(),
  maxfeerate: int8("maxfeerate").notNull(),
  height: integer("height").primaryKey(),
  day: date("day").notNull(),
  size: integer("size").notNull(),
  weight: integer("weight").notNull(),
  txs: integer("txs").notNull(),
  ins: integer("ins").notNull(),
  outs: integer("outs").notNull(),
  mintxsize: integer("mintxsize").notNull(),
  mediantxsize: integer("mediantxsize").notNull(),
  maxtxsize: integer("maxtxsize").notNull(),
  totalSize: integer("total_size").notNull(),
  totalWeight: integer("total_weight").notNull(),
  swtxs: integer("swtxs").notNull(),
  swtotalSize: integer("swtotal_size").notNull(),
  swtotalWeight: integer("swtotal_weight").notNull(),
  utxoIncreaseActual: integer("utxo_increase_actual").notNull(),
  utxoSizeInc: integer("utxo_size_inc").notNull(),
  utxoSizeIncActual: integer("utxo_size_inc_actual").notNull(),
  totalOut: numeric("total_out").notNull(),
  /** Decimal, so that taking a block out of its day's sum restores that sum exactly. */
  coinDaysDestroyed: numeric("coin_days_destroyed", { precision: 30, scale: 8 }).notNull(),
  feeratePercentiles: bigint("feerate_percentiles", { mode: "number" }).array().notNull(),
  /** In the order of SCRIPT_TYPES. */
  outsByType: integer("outs_by_type").array().notNull(),
  insByType: integer("ins_by_type").array().notNull(),
});

/** Sums of `block_stats` by the UTC day of the block's time. Only sums, so that a reorg subtracts. */
export const dailyStats = pgTable("daily_stats", {
  day: date("day").primaryKey(),
  blocks: integer("blocks").notNull(),
  subsidy: int8("subsidy").notNull(),
  size: int8("size").notNull(),
  weight: int8("weight").notNull(),
  txs: int8("txs").notNull(),
  ins: int8("ins").notNull(),
  outs: int8("outs").notNull(),
  swtxs: int8("swtxs").notNull(),
  totalWeight: int8("total_weight").notNull(),
  totalfee: numeric("totalfee").notNull(),
  totalOut: numeric("total_out").notNull(),
  coinDaysDestroyed: numeric("coin_days_destroyed", { precision: 30, scale: 8 }).notNull(),
  outsByType: bigint("outs_by_type", { mode: "number" }).array().notNull(),
  insByType: bigint("ins_by_type", { mode: "number" }).array().notNull(),
});
