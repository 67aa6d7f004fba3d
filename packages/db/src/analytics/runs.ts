/** Reads one run of an export, on any connection. */
import { NETWORKS, UserError } from "@assay/core";
import { inSnapshot, type Pool, type Queryable } from "../connection.ts";
import { readStatus } from "../state.ts";
import { type Cell, cellParsers } from "./cells.ts";
import { copyOut, type OnField } from "./copy-out.ts";
import { type Heights, type RunAnchor, runQuery } from "./export.ts";
import { copyOutputScripts } from "./output-scripts.ts";

export interface RunRequest extends Heights {
  readonly relation: string;
  readonly columns: readonly { readonly name: string }[];
  readonly anchor: RunAnchor;
}

function atAnchor(pool: Pool, anchor: RunAnchor, read: (sql: Queryable) => Promise<unknown>): Promise<boolean> {
  return inSnapshot(pool, async (sql) => {
    if ("snapshot" in anchor) await sql.unsafe(`set transaction snapshot '${anchor.snapshot}'`);
    else {
      const [{ hash, indexed }] = await sql<{ hash: string | null; indexed: boolean }[]>`
        select (select encode(hash, 'hex') from blocks where height = ${anchor.height}) as hash, indexed from chain_state`;
      if (hash !== anchor.hash || !indexed) return false;
    }
    // Hashing all of `blocks` is the cheapest plan for one run, and not for thousands.
    await sql`select set_config('enable_hashjoin', 'off', true), set_config('enable_mergejoin', 'off', true)`;
    await read(sql);
    return true;
  });
}

/** Returns false, with no rows read, if the anchor's block has been disconnected. */
export function readRun(pool: Pool, run: RunRequest, onRow: (row: Cell[]) => void): Promise<boolean> {
  return atAnchor(pool, run.anchor, (sql) =>
    sql
      .unsafe(runQuery(run.relation, run.columns, run), [], { simple: false })
      .parsers(cellParsers)
      .values()
      .forEach((row) => {
        onRow(row as Cell[]);
      }),
  );
}

/** As `readRun`, but in binary. Each column's values come in order, though one column may come after another. */
export function copyRun(pool: Pool, run: RunRequest, onField: OnField): Promise<boolean> {
  const { relation, columns } = run;
  const [address, script] = ["address", "script"].map((wanted) => columns.findIndex(({ name }) => name === wanted));
  return atAnchor(pool, run.anchor, async (sql) => {
    if (relation !== "outputs" || address < 0 || script < 0)
      return copyOut(sql, runQuery(relation, columns, run), onField);
    const others = [...columns.keys()].filter((column) => column !== address && column !== script);
    const query = runQuery(
      relation,
      others.map((column) => columns[column]),
      run,
    );
    const rows = await copyOut(sql, query, (nth, bytes, at, length) => onField(others[nth], bytes, at, length));
    const { network } = await readStatus(sql);
    if (rows === (await copyOutputScripts(sql, NETWORKS[network], run, { address, script }, onField))) return;
    throw new UserError(
      `Blocks ${run.from} to ${run.to} have other outputs than their transactions. Run "assay audit" to see what is damaged.`,
    );
  });
}
