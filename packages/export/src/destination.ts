/** Where rows go: standard output, or a file that appears only once it is whole. */
import { existsSync, statSync } from "node:fs";
import { open, rename, rm } from "node:fs/promises";
import { UserError } from "@assay/core";
import { errorCode } from "@assay/db";

export type WriteBytes = (data: string | Uint8Array) => Promise<void>;

const OBSTACLES: Readonly<Record<string, string>> = {
  ENOENT: "its folder does not exist",
  ENOTDIR: "a file stands where its folder should be",
  EACCES: "no permission",
  EROFS: "the disk is read-only",
  ENOSPC: "the disk is full",
};

/** Runs `produce`, and stops quietly if the reader goes away, as `head` does. */
export async function toStandardOutput<Result>(
  produce: (write: WriteBytes) => Promise<Result>,
): Promise<Result | undefined> {
  // Each write's callback hears of a failure too.
  process.stdout.on("error", () => {});
  try {
    return await produce(
      (data) =>
        new Promise((resolve, reject) => process.stdout.write(data, (error) => (error ? reject(error) : resolve()))),
    );
  } catch (error) {
    if (errorCode(error) === "EPIPE" && process.stdout.errored) return undefined;
    throw error;
  }
}

export async function toFile<Result>(
  path: string,
  overwrite: boolean,
  produce: (write: WriteBytes) => Promise<Result>,
  { draft = `${path}.${process.pid}.partial`, flag = "--out" }: { draft?: string; flag?: string } = {},
): Promise<Result> {
  if (existsSync(path)) {
    if (!statSync(path).isFile()) throw new UserError(`${path} is not a file. Name a file, or - for standard output.`);
    if (!overwrite) throw new UserError(`${path} exists. Choose another --out, or add --force to replace it.`);
  }
  const refuse = (cause: unknown): never => {
    const why = OBSTACLES[errorCode(cause)] ?? errorCode(cause);
    throw new UserError(`Cannot write ${path} (${why}). Choose another ${flag}.`, { cause });
  };
  const file = await open(draft, "wx").catch(refuse);
  try {
    const result = await produce((data) => file.appendFile(data).catch(refuse));
    await file.sync().catch(refuse);
    await file.close();
    await rename(draft, path).catch(refuse);
    return result;
  } catch (error) {
    await Promise.allSettled([file.close()]);
    await rm(draft, { force: true });
    throw error;
  }
}
