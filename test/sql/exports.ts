import { readdirSync } from "node:fs";
import { createPool } from "@assay/db";
import { EXPORT_SETTINGS, ROWS_PER_RUN } from "@assay/db/analytics/export";
import { DuckDBInstance } from "@duckdb/node-api";
import { eventually, startAssay } from "../support/cli.ts";

/** For exports in this process. End its `pool`. */
export function exportSource(url) {
  const pool = createPool(url, { settings: EXPORT_SETTINGS });
  return { pool, url, workers: 0, rowsPerRun: ROWS_PER_RUN, signal: new AbortController().signal, report() {} };
}

export async function openDuckDb() {
  const connection = await (
    await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false" })
  ).connect();
  const rows = async (query) => (await connection.runAndReadAll(query)).getRowsJson();
  /** How many rows are in only one of a lake's relation and a file, by the lake's columns. */
  const differences = async (lake, relation, file) => {
    const kept = `read_parquet('${lake}/${relation}/*/*.parquet', hive_partitioning = false)`;
    const columns = (await rows(`describe from ${kept}`)).map(([name]) => `"${name}"`).join(", ");
    const [a, b] = [kept, `'${file}'`].map((table) => `select ${columns} from ${table}`);
    return (await rows(`select count(*)::int from ((${a} except all ${b}) union all (${b} except all ${a}))`))[0][0];
  };
  return { rows, differences, [Symbol.dispose]: () => connection.closeSync() };
}

/**
 * Kills `assay export --lake` in the middle of a file of `outputs`, which a lock keeps it from finishing. Returns 1 if
 * it left that file's draft behind.
 */
export async function killLakeRun(url, lake) {
  const pool = createPool(url);
  await pool.begin(async (sql) => {
    await sql`lock table outputs`;
    const run = startAssay(["export", "--lake", lake, "--database-url", url]);
    await eventually(async () => {
      if (run.child.exitCode !== null) throw new Error(`the export ended: ${run.stdout}${run.stderr}`);
      return (await pool`select from pg_locks where not granted and relation = 'outputs'::regclass`).count > 0;
    });
    await run.stop("SIGKILL");
  });
  await pool.end();
  return Number(readdirSync(lake, { recursive: true }).some((name) => name.endsWith(".partial")));
}
