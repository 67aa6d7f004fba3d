/** `assay export outputs` against Postgres alone writing the same rows. */
import { createWriteStream, rmSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { txPosition } from "@assay/core";
import { readStatus } from "@assay/db";
import type { BenchDatabase } from "./database.ts";
import { mediansOfRounds, note, ratio, seconds } from "./measure.ts";
import { assay, scratchFolder } from "./processes.ts";

interface Exported {
  readonly time: number;
  readonly memory: number;
  readonly rows: number;
}

async function exported(database: BenchDatabase, file: string, to: number): Promise<Exported> {
  const run = assay(["export", "outputs", "--out", file, "--force", "--to", String(to)], database.env);
  const time = await seconds(() => run.finished);
  const [{ count }] = await database.pool`select count(*) from outputs where tx_id < ${txPosition(to + 1, 0)}`;
  return { time, memory: run.peakMemory(), rows: count };
}

function copyTime({ pool }: BenchDatabase, file: string): Promise<number> {
  return seconds(async () => {
    const rows = await pool`copy (select * from analytics.outputs) to stdout`.readable();
    await pipeline(rows, createWriteStream(file));
  });
}

export async function compareExport(database: BenchDatabase): Promise<void> {
  const folder = scratchFolder();
  const { height } = await readStatus(database.pool);
  const [bare, ours] = await mediansOfRounds(async () => [
    await copyTime(database, join(folder, "outputs.tsv")),
    (await exported(database, join(folder, "outputs.parquet"), height)).time,
  ]);
  rmSync(folder, { recursive: true });
  note(`export: ${ours.toFixed(1)} s against ${bare.toFixed(1)} s`);
  ratio("Export of outputs as Parquet, to a bare COPY TO of the same rows", ours / bare, { most: 1.5 });
}

/** For the long chain, a tenth of which is long enough to fill every thread. */
export async function compareExportMemory(database: BenchDatabase): Promise<void> {
  const folder = scratchFolder();
  const [{ tenth, tip }] = await database.pool<{ tenth: number; tip: number }[]>`
    select min(height) as tenth, max(height) as tip from blocks
    where chain_tx_count >= (select max(chain_tx_count) / 10 from blocks)`;
  const small = await exported(database, join(folder, "outputs.parquet"), tenth);
  const large = await exported(database, join(folder, "outputs.parquet"), tip);
  rmSync(folder, { recursive: true });
  const used = ({ memory, rows }: Exported): string =>
    `${Math.round(memory / 2 ** 20)} MB for ${rows.toLocaleString("en-US")} rows`;
  note(`export: ${used(large)} against ${used(small)}`);
  ratio("Memory of an export of ten times the outputs", large.memory / small.memory, { most: 1.25 });
}
