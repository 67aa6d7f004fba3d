/** Keeps a folder of Parquet level with the chain. It holds no snapshot for long: each file names a block instead. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Network } from "@assay/core";
import { describeConnectionError, inSnapshot, isConnectionError, readStatus } from "@assay/db";
import { exclusively } from "@assay/db/analytics/lake";
import type { WriteBytes } from "./destination.ts";
import { claimLake, type LakeClaim } from "./lake-claim.ts";
import { LAKE_RELATIONS, LakeFolder } from "./lake-folder.ts";
import { LakeAheadError, type LakePlan, planLake } from "./lake-plan.ts";
import { parquet } from "./parquet.ts";
import { type ExportSource, encodeRuns } from "./run-pool.ts";

/** About a week of blocks. */
const PARTITION_BLOCKS = 1000;
const POLL_MILLISECONDS = 1000;
const REPORT_MILLISECONDS = 10_000;

export interface LakeOptions extends ExportSource {
  readonly path: string;
  readonly network: Network;
  readonly partitionBlocks?: number;
  /** Hears of progress, and of why it waits. */
  report(message: string): void;
}

export interface LakeSummary {
  readonly lake: string;
  readonly network: string;
  readonly from: number;
  readonly height: number;
  readonly tip: string;
  readonly filesWritten: number;
  readonly filesRemoved: number;
  readonly rows: number;
}

class ChainChanged extends Error {}

/** Throws `ChainChanged` at the first file whose last block has been disconnected since the plan was made. */
async function writeFiles(
  options: LakeOptions,
  claim: LakeClaim,
  { manifest, write: files }: LakePlan,
  onFile: (rows: number) => void,
): Promise<void> {
  const jobs = files.flatMap(({ relation, runs, to, hash }) => {
    const { columns } = manifest.relations[relation];
    return runs.map((run) => ({ ...run, relation, columns, anchor: { height: to, hash }, format: "parquet" as const }));
  });
  const parts = encodeRuns(options, jobs);
  let reported = Date.now();
  try {
    for (const [done, { relation, path, from, to, hash, runs }] of files.entries()) {
      let rows = 0;
      await claim.write(path, async (write: WriteBytes) => {
        const metadata = { relation, network: manifest.network, from, to, tip: hash };
        const file = await parquet.startFile(write, manifest.relations[relation].columns, metadata);
        for (const _ of runs) {
          const { value: part } = await parts.next();
          if (!part) throw new ChainChanged();
          rows += part.rows;
          await file.append(part);
        }
        await file.finish();
      });
      onFile(rows);
      if (Date.now() - reported < REPORT_MILLISECONDS) continue;
      reported = Date.now();
      options.report(`Wrote file ${done + 1} of ${files.length}, at block ${to}.`);
    }
  } finally {
    await parts.return(undefined);
  }
}

/** Returns false if the chain or the folder has changed since the plan was made. */
async function carryOut(
  options: LakeOptions,
  folder: LakeFolder,
  claim: LakeClaim,
  plan: LakePlan,
  counts: Record<"filesWritten" | "filesRemoved" | "rows", number>,
): Promise<boolean> {
  const { manifest, height, tip } = plan;
  const kept = Object.values(manifest.relations).flatMap(({ files }) => files);
  if (!folder.holdsJust([...kept, ...plan.remove])) return false;
  // In this order, the manifest never names a missing file, and the folder never holds two branches.
  await folder.writeManifest(claim, manifest);
  for (const file of plan.remove) folder.remove(claim, file);
  counts.filesRemoved += plan.remove.length;
  if (plan.write.length === 0) return true;
  try {
    await writeFiles(options, claim, plan, (rows) => {
      counts.filesWritten++;
      counts.rows += rows;
    });
  } catch (error) {
    if (error instanceof ChainChanged) return false;
    throw error;
  }
  if (!folder.holdsJust([...kept, ...plan.write])) return false;
  for (const relation of LAKE_RELATIONS) manifest.relations[relation].files = folder.files(relation);
  await folder.writeManifest(claim, { ...manifest, height, tip });
  return true;
}

/** Brings the lake to the tip that the database has when it is called, or to a later one. */
export async function updateLake(options: LakeOptions): Promise<LakeSummary> {
  const { pool, signal, network, rowsPerRun, partitionBlocks = PARTITION_BLOCKS } = options;
  const folder = new LakeFolder(options.path);
  const waiting = (): void => options.report("Another export is writing to this lake. Waiting for it.");
  const makePlan = (): Promise<LakePlan> =>
    inSnapshot(pool, (sql) => planLake(sql, folder, { network, partitionBlocks, rowsPerRun }));
  return exclusively(pool, `lake ${folder.path}`, signal, waiting, async () => {
    const counts = { filesWritten: 0, filesRemoved: 0, rows: 0 };
    // Planned first, so that a run which is refused disturbs no other.
    let plan = await makePlan();
    const claim = claimLake(folder.path);
    try {
      while (!(await carryOut(options, folder, claim, plan, counts))) plan = await makePlan();
    } finally {
      claim.release();
    }
    const { manifest, height, tip } = plan;
    return { lake: options.path, network: manifest.network, from: manifest.from, height, tip, ...counts };
  });
}

/** Updates the lake at each new tip, until the signal. It waits out a bulk load, a lagging replica and a restart. */
export async function followLake(options: LakeOptions, onUpdate: (summary: LakeSummary) => void): Promise<void> {
  const { pool, signal } = options;
  let tip: string | undefined;
  let lastReason: string | undefined;
  while (!signal.aborted) {
    let reason: string | undefined;
    try {
      const status = await readStatus(pool);
      if (!status.indexed) reason = "A bulk load is under way. Waiting for it to end.";
      else if (status.tip !== tip) {
        const summary = await updateLake(options);
        tip = summary.tip;
        onUpdate(summary);
      }
    } catch (error) {
      if (signal.aborted) return;
      if (error instanceof LakeAheadError) reason = error.message;
      else if (isConnectionError(error)) reason = `${describeConnectionError(error)} Waiting for it.`;
      else throw error;
    }
    if (reason && reason !== lastReason) options.report(reason);
    lastReason = reason;
    await sleep(POLL_MILLISECONDS, undefined, { signal }).catch(() => {});
  }
}
