/**
 * The right to change a lake's folder. A lock in Postgres does not bind a run on a replica, or one that has lost its
 * connection, and a lock file outlives a kill. So every change is a rename into or out of the run's own folder of
 * drafts, and a new run takes the others' folders away: after that, they can change nothing.
 */
import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { UserError } from "@assay/core";
import { errorCode } from "@assay/db";
import { toFile, type WriteBytes } from "./destination.ts";

/** Outside the relations' folders, so that no reader meets a file that is not whole. */
const DRAFTS = ".drafts";

/** Paths are within the lake. */
export interface LakeClaim {
  /** The file appears only once it is whole. */
  write(path: string, produce: (write: WriteBytes) => Promise<void>): Promise<void>;
  remove(path: string): void;
  release(): void;
}

export function claimLake(lake: string): LakeClaim {
  const name = randomUUID();
  const drafts = join(lake, DRAFTS, name);
  const requireClaim = (): void => {
    if (existsSync(drafts)) return;
    throw new UserError(`Another export took over ${lake}, or its ${DRAFTS} was removed. Run one at a time.`);
  };
  const remove = (path: string): void => {
    const removed = join(drafts, "removed");
    try {
      renameSync(join(lake, path), removed);
    } catch (error) {
      requireClaim();
      if (errorCode(error) !== "ENOENT") throw error;
    }
    rmSync(removed, { recursive: true, force: true });
  };
  try {
    mkdirSync(drafts, { recursive: true });
  } catch (cause) {
    throw new UserError(`Cannot write in ${lake} (${errorCode(cause)}). Choose another --lake.`, { cause });
  }
  for (const other of readdirSync(join(lake, DRAFTS))) if (other !== name) remove(join(DRAFTS, other));
  return {
    remove,
    async write(path, produce) {
      const target = join(lake, path);
      const placed = async (write: WriteBytes): Promise<void> => {
        await produce(write);
        mkdirSync(dirname(target), { recursive: true });
      };
      await toFile(target, true, placed, { draft: join(drafts, "file.partial"), flag: "--lake" }).catch((error) => {
        requireClaim();
        throw error;
      });
    },
    release: () => rmSync(drafts, { recursive: true, force: true }),
  };
}
