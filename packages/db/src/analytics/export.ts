/** Streams a relation of the `analytics` schema out of one snapshot. */
import { UserError } from "@assay/core";
import { inSnapshot, type Pool, type Queryable } from "../connection.ts";
import { type ChainStatus, readStatus } from "../state.ts";
import { type CatalogColumn, readCatalog } from "./catalog.ts";
import { type Cell, cellParsers } from "./cells.ts";

interface Layout {
  /** The column that a range of heights applies to. */
  readonly height?: string;
  /** Set where an index finds a run of heights. Such a relation is read a run at a time, so that no sort is large. */
  readonly order?: string;
  /** False if a bulk load leaves it complete. */
  readonly needsIndexes?: false;
}

const LAYOUTS: Readonly<Record<string, Layout>> = {
  blocks: { height: "height", order: "height", needsIndexes: false },
  transactions: { height: "height", order: "tx_id" },
  inputs: { height: "height", order: "tx_id, vin" },
  outputs: { height: "height", order: "tx_id, vout" },
  utxos: { height: "height", order: "tx_id, vout" },
  addresses: { height: "first_height" },
  address_history: { height: "height", order: "tx_id, script" },
  mempool: {},
  block_stats: { height: "height", order: "height", needsIndexes: false },
  daily_stats: { height: "last_height", order: "day", needsIndexes: false },
  reorgs: { height: "fork_height", needsIndexes: false },
};

export const EXPORTABLE: readonly string[] = Object.keys(LAYOUTS);

export function parseRelation(name: string): string {
  const relation = name.replace(/^analytics\./, "");
  if (EXPORTABLE.includes(relation)) return relation;
  throw new UserError(`There is no relation "${name}". Choose from ${EXPORTABLE.join(", ")}.`);
}

export interface ExportRequest {
  readonly relation: string;
  /** Both ends are included. */
  readonly from?: number;
  readonly to?: number;
}

export interface ExportSummary {
  readonly relation: string;
  readonly network: string;
  readonly from: number;
  readonly to: number;
  /** The snapshot's tip. */
  readonly height: number;
  readonly tip: string;
}

export interface ExportSink {
  start(columns: readonly CatalogColumn[], summary: ExportSummary): void | Promise<void>;
  write(rows: Cell[][]): void | Promise<void>;
}

const ROWS_PER_FETCH = 5000;
/** Runs of heights are cut to hold about this many transactions. */
const TRANSACTIONS_PER_RUN = 50_000;

function checkRequest({ relation, from, to }: ExportRequest, status: ChainStatus): Layout {
  const layout = LAYOUTS[parseRelation(relation)];
  if (!layout.height && (from ?? to) !== undefined) {
    throw new UserError(`${relation} has no heights. Leave out --from and --to.`);
  }
  if ((from ?? 0) > status.height) throw new UserError(`--from ${from} is above the tip, which is ${status.height}.`);
  if ((from ?? 0) > (to ?? status.height)) throw new UserError(`--from ${from} is above --to ${to}.`);
  if (!status.indexed && layout.needsIndexes !== false) {
    throw new UserError(`A bulk load is under way, so ${relation} is incomplete. Let the load finish first.`);
  }
  return layout;
}

/** The last height of each run. */
async function runEnds(sql: Queryable, from: number, to: number): Promise<number[]> {
  const rows = await sql<{ height: number }[]>`
    select max(height) as height from blocks where height between ${from} and ${to}
    group by chain_tx_count / ${TRANSACTIONS_PER_RUN} order by 1`;
  return rows.map(({ height }) => height);
}

/** `pool` is the owner's, with UTC as its time zone. */
export function exportRelation(
  pool: Pool,
  request: ExportRequest,
  sink: ExportSink,
  signal: AbortSignal,
): Promise<ExportSummary & { rows: number }> {
  return inSnapshot(pool, async (sql) => {
    const status = await readStatus(sql);
    const { height, order } = checkRequest(request, status);
    const { relation, from = 0 } = request;
    const to = Math.min(request.to ?? status.height, status.height);
    const summary = { relation, network: status.network, from, to, height: status.height, tip: status.tip };
    const { relations } = await readCatalog(sql);
    await sink.start(relations.find(({ name }) => name === relation)?.columns ?? [], summary);

    let rows = 0;
    const copy = async (clauses: string): Promise<void> => {
      const query = sql.unsafe(`select * from analytics.${relation} ${clauses}`, [], { simple: false }).signal(signal);
      for await (const batch of query.parsers(cellParsers).values().cursor(ROWS_PER_FETCH)) {
        rows += batch.length;
        await sink.write(batch as Cell[][]);
      }
    };
    if (order) {
      let start = from;
      for (const end of await runEnds(sql, from, to)) {
        await copy(`where ${height} between ${start} and ${end} order by ${order}`);
        start = end + 1;
      }
    } else {
      const bounds = [`${height} >= ${from}`, ...(request.to === undefined ? [] : [`${height} <= ${request.to}`])];
      await copy((request.from ?? request.to) === undefined ? "" : `where ${bounds.join(" and ")}`);
    }
    return { ...summary, rows };
  });
}
