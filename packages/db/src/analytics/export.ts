/** Plans the export of a relation of the `analytics` schema: in runs of heights, which many connections can share. */
import { UserError } from "@assay/core";
import { inSnapshot, type Pool, type PoolOptions, type Queryable } from "../connection.ts";
import { type ChainStatus, readStatus } from "../state.ts";
import { type CatalogColumn, readCatalog } from "./catalog.ts";
import { type Cell, cellParsers, explainQueryFailure } from "./cells.ts";

interface Layout {
  /** The column that a range of heights applies to. */
  readonly height?: string;
  /** Set where an index finds a run of heights. Such a relation is read a run at a time, so that no sort is large. */
  readonly order?: string;
  /** A block's rows, from `block_stats`, and a row's worth for so many of its bytes as end up in them. By default, 1. */
  readonly load?: string;
  /** False if a bulk load leaves it complete. */
  readonly needsIndexes?: false;
  /** True if it has no rows below a snapshot. */
  readonly needsHistory?: true;
}

const LAYOUTS: Readonly<Record<string, Layout>> = {
  blocks: { height: "height", order: "height", needsIndexes: false },
  transactions: { height: "height", order: "tx_id", load: "txs + s.size / 250", needsHistory: true },
  inputs: { height: "height", order: "tx_id, vin", load: "ins + s.size / 250", needsHistory: true },
  outputs: { height: "height", order: "tx_id, vout", load: "outs + s.size / 1000", needsHistory: true },
  utxos: { height: "height", order: "tx_id, vout", load: "outs" },
  addresses: { height: "first_height", needsHistory: true },
  address_history: { height: "height", order: "tx_id, script", load: "ins + outs", needsHistory: true },
  mempool: {},
  block_stats: { height: "height", order: "height", needsIndexes: false, needsHistory: true },
  daily_stats: { height: "last_height", order: "day", needsIndexes: false, needsHistory: true },
  reorgs: { height: "fork_height", needsIndexes: false },
  status: { needsIndexes: false },
  rich_list: {},
  utxo_summary: {},
  mempool_inputs: {},
  mempool_outputs: {},
  replacements: {},
  mempool_history: {},
};

export const EXPORTABLE: readonly string[] = Object.keys(LAYOUTS);

/** For every connection of an export. The runs are its way of using the cores. */
export const EXPORT_SETTINGS: PoolOptions["settings"] = {
  TimeZone: "UTC",
  DateStyle: "ISO",
  max_parallel_workers_per_gather: 0,
};

export function parseRelation(name: string): string {
  const relation = name.replace(/^analytics\./, "");
  if (EXPORTABLE.includes(relation)) return relation;
  throw new UserError(`There is no relation "${name}". Choose from ${EXPORTABLE.join(", ")}.`);
}

/** Both ends are included. */
export interface Heights {
  readonly from: number;
  readonly to: number;
}

export interface ExportRequest extends Partial<Heights> {
  readonly relation: string;
}

export interface ExportSummary extends Heights {
  readonly relation: string;
  readonly network: string;
  /** The snapshot's tip. */
  readonly height: number;
  readonly tip: string;
  readonly historyFrom: number;
}

/** A run is held in memory, and becomes one row group. */
export const ROWS_PER_RUN = 60_000;
const ROWS_PER_FETCH = 5000;

export function requireIndexes(status: ChainStatus, what: string): void {
  if (!status.indexed)
    throw new UserError(`A bulk load is under way, so ${what} is incomplete. Let the load finish first.`);
}

function checkRequest({ relation, from, to }: ExportRequest, status: ChainStatus): Layout {
  const layout = LAYOUTS[parseRelation(relation)];
  if (!layout.height && (from ?? to) !== undefined) {
    throw new UserError(`${relation} has no heights. Leave out --from and --to.`);
  }
  if ((from ?? 0) > status.height) throw new UserError(`--from ${from} is above the tip, which is ${status.height}.`);
  if ((from ?? 0) > (to ?? status.height)) throw new UserError(`--from ${from} is above --to ${to}.`);
  if (layout.needsHistory && (from ?? to ?? status.historyFrom) < status.historyFrom) {
    throw new UserError(
      `This database began at a UTXO snapshot, and has ${relation} only from block ${status.historyFrom}. Ask for no lower height.`,
    );
  }
  if (layout.needsIndexes !== false) requireIndexes(status, relation);
  // No index finds a snapshot's coins by height.
  return relation === "utxos" && status.historyFrom > 0 ? { height: layout.height } : layout;
}

export interface Run extends Heights {
  /** About its number of rows. */
  readonly load: number;
}

/** Cuts heights into runs, none of which crosses a multiple of `boundary`. */
export async function planRuns(
  sql: Queryable,
  relation: string,
  { from, to }: Heights,
  rowsPerRun: number,
  boundary: number = 2 ** 31 - 1,
): Promise<Run[]> {
  const runs = await sql<Run[]>`
    select min(height) as from, max(height) as to, sum(load) as load
    from (
      select height, load, sum(load) over (partition by height / ${boundary}::int order by height) - load as before
      from (
        select height, coalesce(${sql.unsafe(LAYOUTS[relation].load ?? "1")}, 1) as load
        from blocks left join block_stats s using (height) where height between ${from} and ${to}) loads) sums
    group by height / ${boundary}::int, before / ${rowsPerRun}::int order by 1`;
  return [...runs];
}

function selectFrom(relation: string, columns: readonly { name: string }[]): string {
  return `select ${columns.map(({ name }) => `"${name}"`).join(", ")} from analytics.${relation}`;
}

export function runQuery(relation: string, columns: readonly { name: string }[], { from, to }: Heights): string {
  const { height, order } = LAYOUTS[relation];
  return `${selectFrom(relation, columns)} where ${height} between ${from} and ${to} order by ${order}`;
}

/** What makes runs from different connections agree: a shared snapshot, or a block that the chain must still hold. */
export type RunAnchor = { readonly snapshot: string } | { readonly height: number; readonly hash: string };

export interface ExportPlan {
  readonly summary: ExportSummary;
  readonly columns: readonly CatalogColumn[];
  readonly anchor: RunAnchor;
  /** In order. Undefined for a relation that can only be read whole, by `batches`. */
  readonly runs: readonly Run[] | undefined;
  batches(signal: AbortSignal): AsyncIterable<Cell[][]>;
}

/** Holds one snapshot while `work` reads from it. `pool` is the owner's, with `EXPORT_SETTINGS`. */
export function withExportPlan<Result>(
  pool: Pool,
  request: ExportRequest,
  rowsPerRun: number,
  work: (plan: ExportPlan) => Promise<Result>,
): Promise<Result> {
  return inSnapshot(pool, async (sql) => {
    const status = await readStatus(sql);
    const { height, order, needsHistory } = checkRequest(request, status);
    const { network, tip, historyFrom } = status;
    const { relation, from = needsHistory ? historyFrom : 0 } = request;
    const to = Math.min(request.to ?? status.height, status.height);
    const { relations } = await readCatalog(sql);
    const columns = relations.find(({ name }) => name === relation)?.columns ?? [];
    const [anchor] = await sql<{ snapshot: string }[]>`select pg_export_snapshot() as snapshot`;
    const bounds = (request.from ?? request.to) === undefined ? "" : `where ${height} between ${from} and ${to}`;
    return work({
      summary: { relation, network, from, to, height: status.height, tip, historyFrom },
      columns,
      anchor,
      runs: order ? await planRuns(sql, relation, { from, to }, rowsPerRun) : undefined,
      async *batches(signal) {
        const query = sql.unsafe(`${selectFrom(relation, columns)} ${bounds}`, [], { simple: false }).signal(signal);
        try {
          yield* query.parsers(cellParsers).values().cursor(ROWS_PER_FETCH) as AsyncIterable<Cell[][]>;
        } catch (error) {
          throw signal.aborted ? error : explainQueryFailure(error);
        }
      },
    });
  });
}
