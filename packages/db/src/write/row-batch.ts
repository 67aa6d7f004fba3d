import { type ChainEntry, medianTimePast } from "@assay/core";
import { StatsRows } from "../analytics/stats-rows.ts";
import { chainworkColumn, hashColumn } from "../keys.ts";
import { type BlockRows, emptyTables } from "./block-rows.ts";
import type { RowLanes } from "./bulk-rows.ts";
import { CopyRows } from "./copy.ts";
import type { Deltas } from "./script-totals.ts";

export { MERKLE_TOP_LEVEL } from "./block-rows.ts";

/** The running totals that each block's row carries. */
export interface ChainTotals {
  readonly txCount: number;
  readonly utxoCount: number;
  readonly utxoTotal: number;
}

/** The rows of consecutive blocks, for one commit. */
export class RowBatch {
  readonly tables = {
    blocks: new CopyRows([
      ...["time", "median_time", "fees", "reward", "chain_tx_count", "utxo_count", "utxo_total", "height", "tx_count"],
      ...["size", "weight", "sigop_cost", "scripts_checked", "hash", "header", "chainwork"],
    ]),
    merkle_tops: new CopyRows(["height", "nodes"]),
    ...emptyTables(),
  };
  readonly stats = new StatsRows();
  /** What the blocks do to `scripts`: one for each thread that made rows. */
  deltas: readonly Deltas[] = [];
  /** Only in a bulk load. */
  readonly lanes: RowLanes | undefined;
  /** After the last block added. */
  totals: ChainTotals;
  firstHeight = -1;
  lastHeight = -1;

  constructor(before: ChainTotals, lanes?: RowLanes) {
    this.totals = before;
    this.lanes = lanes;
  }

  /** In a bulk load, passes the large tables' rows so far on to Postgres, where they wait for the commit. */
  async sendAhead(): Promise<void> {
    await this.lanes?.send(this.tables);
  }

  add(entry: ChainEntry, rows: BlockRows): void {
    const { blocks, merkle_tops, transactions, inputs, outputs } = this.tables;
    const { height } = entry;
    const txCount = rows.tables.transactions.count;
    transactions.append(rows.tables.transactions);
    inputs.append(rows.tables.inputs);
    outputs.append(rows.tables.outputs);
    this.stats.append(rows.stats);

    const totals = {
      txCount: this.totals.txCount + txCount,
      utxoCount: this.totals.utxoCount + rows.coinCount,
      utxoTotal: this.totals.utxoTotal + rows.coinValue,
    };
    blocks.row(144).int8(entry.time).int8(medianTimePast(entry)).int8(rows.fees).int8(rows.reward);
    blocks.int8(totals.txCount).int8(totals.utxoCount).int8(totals.utxoTotal);
    blocks.int4(height).int4(txCount).int4(rows.size).int4(rows.weight).int4(rows.sigopCost);
    blocks.boolean(rows.scriptsChecked).bytes(hashColumn(entry.hash)).bytes(rows.header);
    blocks.bytes(chainworkColumn(entry.chainwork));
    if (rows.merkleTop.length > 0) merkle_tops.row(rows.merkleTop.length).int4(height).bytes(rows.merkleTop);

    this.totals = totals;
    if (this.firstHeight < 0) this.firstHeight = height;
    this.lastHeight = height;
  }
}
