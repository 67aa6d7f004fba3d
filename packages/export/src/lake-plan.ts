/** Compares a lake with the chain: which files to keep, to remove and to write. */
import { type Network, UserError } from "@assay/core";
import { type Queryable, readStatus } from "@assay/db";
import { type CatalogColumn, readCatalog } from "@assay/db/analytics/catalog";
import { type Heights, planRuns, type Run, requireIndexes } from "@assay/db/analytics/export";
import { hashesAt, sideHashesAt } from "@assay/db/analytics/lake";
import {
  endsAtBlock,
  LAKE_RELATIONS,
  type LakeFile,
  type LakeFolder,
  type LakeRelation,
  lakePath,
  type Manifest,
} from "./lake-folder.ts";

/** What a later block, or another list of pools, would change. */
const CHANGING_COLUMNS = /^(is_spent|spent_\w+|pool)$/;
/** Which gives files of a few hundred megabytes. */
const RUNS_PER_FILE = 32;

export interface PlannedFile extends Heights {
  readonly relation: LakeRelation;
  readonly path: string;
  /** Of its last block. */
  readonly hash: string;
  readonly runs: readonly Run[];
}

export interface LakePlan {
  /** With only the files that stay. */
  readonly manifest: Omit<Manifest, "format">;
  readonly height: number;
  readonly tip: string;
  /** Highest first. */
  readonly remove: readonly LakeFile[];
  /** Lowest first. */
  readonly write: readonly PlannedFile[];
}

export interface LakeLayout {
  readonly network: Network;
  /** For a new lake. */
  readonly partitionBlocks: number;
  readonly rowsPerRun: number;
}

/** The database cannot serve the lake now, and may later. */
export class LakeAheadError extends UserError {}

function gapsIn(files: readonly Heights[], { from, to }: Heights): Heights[] {
  const gaps: Heights[] = [];
  let next = from;
  for (const file of [...files, { from: to + 1, to }]) {
    if (file.from > next) gaps.push({ from: next, to: file.from - 1 });
    next = Math.max(next, file.to + 1);
  }
  return gaps;
}

/** A backup restored over a lake can leave a height in two files. `files` are lowest first. */
function withoutOverlaps(files: readonly LakeFile[]): LakeFile[] {
  const kept: LakeFile[] = [];
  for (const file of files) if (file.from > (kept.at(-1)?.to ?? -1)) kept.push(file);
  return kept;
}

/** Every regtest chain has one genesis block, so another would pass for a reorg, and replace the whole lake. */
async function checkFirstBlock(
  sql: Queryable,
  folder: LakeFolder,
  held: string | undefined,
): Promise<string | undefined> {
  const hash = (await hashesAt(sql, [1])).get(1);
  if (!held || !hash || held === hash || (await sideHashesAt(sql, 1)).includes(held)) return hash ?? held;
  throw new UserError(
    `The lake in ${folder.path} holds another chain: this database has never seen its block 1, ${held}. Use another --lake.`,
  );
}

/** The lowest last height of a file whose block has been disconnected. */
async function firstStale(sql: Queryable, files: readonly LakeFile[], tip: number): Promise<number> {
  const hashes = await hashesAt(
    sql,
    files.map(({ to }) => to),
  );
  const file = files.toSorted((a, b) => a.to - b.to).find((each) => !endsAtBlock(each, hashes.get(each.to) ?? ""));
  if (!file) return Number.POSITIVE_INFINITY;
  // Above the tip, only a block that this database disconnected is stale. A replica may just not have got there.
  if (file.to <= tip || (await sideHashesAt(sql, file.to)).some((hash) => endsAtBlock(file, hash))) return file.to;
  throw new LakeAheadError(`The lake has block ${file.to}, and this database ends at ${tip}. Let it catch up first.`);
}

function groupRuns(runs: readonly Run[], partitionBlocks: number): Run[][] {
  const files: Run[][] = [];
  for (const run of runs) {
    const last = files.at(-1);
    if (last && last.length < RUNS_PER_FILE && run.from % partitionBlocks !== 0) last.push(run);
    else files.push([run]);
  }
  return files;
}

/** A lake keeps the columns that it began with, so that all of a relation's files have one schema. */
function lakeColumns(now: readonly CatalogColumn[], kept: readonly { name: string }[] | undefined): CatalogColumn[] {
  return now.filter(({ name }) => kept?.some((column) => column.name === name) ?? !CHANGING_COLUMNS.test(name));
}

/** Call it within one snapshot. */
export async function planLake(sql: Queryable, folder: LakeFolder, layout: LakeLayout): Promise<LakePlan> {
  const status = await readStatus(sql);
  const before = folder.readManifest();
  const [network, magic] = [layout.network.name, layout.network.magic.toString(16)];
  if (before && before.magic !== magic) {
    const held = before.network === network ? "another signet" : before.network;
    throw new UserError(
      `The lake in ${folder.path} holds ${held}, but this database is ${network}. Use another --lake.`,
    );
  }
  const firstBlock = await checkFirstBlock(sql, folder, before?.firstBlock);
  requireIndexes(status, "the chain");
  const partitionBlocks = before?.partitionBlocks ?? layout.partitionBlocks;
  const found = new Map(LAKE_RELATIONS.map((relation) => [relation, folder.files(relation)]));
  const all = [...found.values()].flat();
  const stale = await firstStale(sql, all, status.height);
  const sizes = new Map(
    Object.values(before?.relations ?? {}).flatMap(({ files }) => files.map((f) => [f.path, f.bytes])),
  );
  // The manifest lacks the files of a run that was killed.
  const isWhole = (file: LakeFile): boolean =>
    sizes.has(file.path) ? sizes.get(file.path) === file.bytes : folder.hasFooter(file);
  const sound = (files: readonly LakeFile[]): LakeFile[] => files.filter((file) => file.to < stale && isWhole(file));
  const kept = new Set([...found.values()].flatMap((files) => withoutOverlaps(sound(files))));
  const stays = (file: LakeFile): boolean => kept.has(file);

  const catalog = await readCatalog(sql);
  const from = Math.min(before?.from ?? status.historyFrom, status.historyFrom);
  const relations = {} as Manifest["relations"];
  const planned: Omit<PlannedFile, "path" | "hash">[] = [];
  let whole = status.height;
  for (const [relation, files] of found) {
    const now = catalog.relations.find(({ name }) => name === relation)?.columns ?? [];
    const columns = lakeColumns(now, before?.relations[relation].columns).map(({ name, type }) => ({ name, type }));
    relations[relation] = { columns, files: files.filter(stays) };
    for (const gap of gapsIn(relations[relation].files, { from, to: status.height })) {
      if (gap.from < status.historyFrom) {
        throw new UserError(
          `The lake lacks block ${gap.from} of ${relation}, and this database has history only from ${status.historyFrom}. Use a database with that history, or another --lake.`,
        );
      }
      whole = Math.min(whole, gap.from - 1);
      for (const runs of groupRuns(
        await planRuns(sql, relation, gap, layout.rowsPerRun, partitionBlocks),
        partitionBlocks,
      )) {
        planned.push({ relation, runs, from: runs[0].from, to: runs[runs.length - 1].to });
      }
    }
  }
  const hashes = await hashesAt(sql, [whole, ...planned.map(({ to }) => to)]);
  const reached = whole < from ? { height: null, tip: null } : { height: whole, tip: hashes.get(whole) ?? null };
  return {
    manifest: { network, magic, firstBlock, from, ...reached, partitionBlocks, relations },
    height: status.height,
    tip: status.tip,
    remove: all.filter((file) => !stays(file)).sort((a, b) => b.to - a.to),
    write: planned
      .sort((a, b) => a.from - b.from)
      .map((file) => {
        const hash = hashes.get(file.to) ?? "";
        return { ...file, hash, path: lakePath(file.relation, partitionBlocks, file, hash) };
      }),
  };
}
