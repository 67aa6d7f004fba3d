/**
 * The files of a lake. Each one's name says which heights it holds and which block it ends at, so the folder is its own
 * record: whenever a run is killed, the next can tell from the names what is still right and what is missing.
 */
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  realpathSync,
  rmdirSync,
  statSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { UserError } from "@assay/core";
import { errorCode } from "@assay/db";
import type { Heights } from "@assay/db/analytics/export";
import { z } from "zod";
import type { LakeClaim } from "./lake-claim.ts";

export const LAKE_RELATIONS = ["blocks", "transactions", "inputs", "outputs", "block_stats"] as const;
export type LakeRelation = (typeof LAKE_RELATIONS)[number];

export const MANIFEST = "manifest.json";
const LAKE_FORMAT = 1;
const PARTITION = /^height_from=\d+$/;
/** Of files that are not the lake's. Any other, such as Thumbs.db, gives a reader no rows. */
const IN_THE_WAY = /^height_from=|\.parquet$/i;
const PARQUET_END = "PAR1";
const FILE = /^(\d{7,})-(\d{7,})-([0-9a-f]{16})\.parquet$/;

const lakeFile = z.object({ path: z.string(), from: z.int(), to: z.int(), bytes: z.int() });
const manifestShape = z.object({
  format: z.int(),
  network: z.string(),
  /** It tells one signet from another. */
  magic: z.string(),
  /** The hash of block 1, which tells one regtest chain from another. */
  firstBlock: z.string().optional(),
  /** Every relation is whole from `from` to `height`, whose block is `tip`. Null until one block is. */
  from: z.int(),
  height: z.int().nullable(),
  tip: z.string().nullable(),
  partitionBlocks: z.int().positive(),
  relations: z.record(
    z.enum(LAKE_RELATIONS),
    z.object({ columns: z.array(z.object({ name: z.string(), type: z.string() })), files: z.array(lakeFile) }),
  ),
});

export type LakeFile = z.infer<typeof lakeFile>;
export type Manifest = z.infer<typeof manifestShape>;

export function lakePath(relation: LakeRelation, partitionBlocks: number, { from, to }: Heights, hash: string): string {
  const [first, last] = [from, to].map((height) => String(height).padStart(7, "0"));
  return `${relation}/height_from=${from - (from % partitionBlocks)}/${first}-${last}-${hash.slice(-16)}.parquet`;
}

export function endsAtBlock({ path }: LakeFile, hash: string): boolean {
  return FILE.exec(basename(path))?.[3] === hash.slice(-16);
}

const namesIn = (folder: string): string[] => (existsSync(folder) ? readdirSync(folder) : []);

export class LakeFolder {
  readonly path: string;

  /** Makes the folder if it is not there. */
  constructor(path: string) {
    try {
      mkdirSync(path, { recursive: true });
      this.path = realpathSync(path);
    } catch (cause) {
      throw new UserError(`Cannot make the folder ${path} (${errorCode(cause)}). Choose another --lake.`, { cause });
    }
  }

  /** Undefined for a new lake. Refuses a folder that holds anything else. */
  readManifest(): Manifest | undefined {
    const path = join(this.path, MANIFEST);
    if (!existsSync(path)) {
      if (namesIn(this.path).every((name) => /^(\.|lost\+found$)/.test(name))) return undefined;
      throw new UserError(`${this.path} is not empty, and has no ${MANIFEST}. Give --lake a folder of its own.`);
    }
    let json: unknown;
    try {
      json = JSON.parse(readFileSync(path, "utf8"));
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
    }
    if (((json as Manifest | undefined)?.format ?? 0) > LAKE_FORMAT) {
      throw new UserError(`A later Assay wrote the lake in ${this.path}. Upgrade Assay.`);
    }
    const { data } = manifestShape.safeParse(json);
    if (data) return data;
    throw new UserError(`${path} is damaged, or is not Assay's. Restore it, or give --lake a new folder.`);
  }

  writeManifest(claim: LakeClaim, manifest: Omit<Manifest, "format">): Promise<void> {
    return claim.write(MANIFEST, (write) =>
      write(`${JSON.stringify({ format: LAKE_FORMAT, ...manifest }, null, 1)}\n`),
    );
  }

  /** Lowest first, and then longest first. Refuses what a reader would add to the relation's rows. */
  files(relation: LakeRelation): LakeFile[] {
    const walk = (path: string): LakeFile[] => {
      const stats = statSync(join(this.path, path), { throwIfNoEntry: false });
      if (!stats) return [];
      if (stats.isDirectory()) {
        const names = namesIn(join(this.path, path)).filter((name) => !name.startsWith("."));
        return names.flatMap((name) => walk(`${path}/${name}`));
      }
      const [, partition, name = "", ...deeper] = path.split("/");
      const [, from, to] = FILE.exec(name) ?? [];
      if (from && PARTITION.test(partition) && deeper.length === 0) {
        return [{ path, from: Number(from), to: Number(to), bytes: stats.size }];
      }
      if (partition && !IN_THE_WAY.test(basename(path))) return [];
      throw new UserError(
        `Assay did not write ${join(this.path, path)}, and readers would take it for part of ${relation}. Move it out of the lake.`,
      );
    };
    return walk(relation).sort((a, b) => a.from - b.from || b.to - a.to);
  }

  /** Whether a file ends as Parquet does, which one that was cut short does not. */
  hasFooter({ path, bytes }: LakeFile): boolean {
    const end = Buffer.alloc(PARQUET_END.length);
    const file = openSync(join(this.path, path), "r");
    try {
      readSync(file, end, 0, end.length, Math.max(0, bytes - end.length));
    } finally {
      closeSync(file);
    }
    return end.toString() === PARQUET_END;
  }

  remove(claim: LakeClaim, { path }: LakeFile): void {
    const partition = dirname(join(this.path, path));
    claim.remove(path);
    if (existsSync(partition) && namesIn(partition).length === 0) rmdirSync(partition);
  }

  /** Whether its files are these and no others. */
  holdsJust(files: readonly { readonly path: string }[]): boolean {
    const held = new Set(LAKE_RELATIONS.flatMap((relation) => this.files(relation).map(({ path }) => path)));
    return held.size === files.length && files.every(({ path }) => held.has(path));
  }
}
