import { copyRun, type RunRequest, readRun } from "@assay/db/analytics/runs";
import type { Pool } from "@assay/db/connection";
import { csv } from "./csv.ts";
import type { Column, Part } from "./format.ts";
import { parquet } from "./parquet.ts";

export const FORMATS = { parquet, csv } as const;
export type FormatName = keyof typeof FORMATS;

/** One run of heights, to be read and encoded. */
export interface RunJob extends RunRequest {
  readonly columns: readonly Column[];
  readonly format: FormatName;
  /** About its number of rows. */
  readonly load: number;
}

/** Undefined if the anchor's block has been disconnected. */
export async function encodeRun(pool: Pool, job: RunJob): Promise<Part | undefined> {
  const { columns, format } = job;
  const binary = FORMATS[format].startBinaryPart?.(columns);
  if (binary) return (await copyRun(pool, job, binary.add)) ? binary.finish() : undefined;
  const encoder = FORMATS[format].startPart(columns);
  return (await readRun(pool, job, encoder.add)) ? encoder.finish() : undefined;
}

/** A worker's answer. An error's code does not pass between threads by itself. */
export type RunReply = { readonly part: Part | undefined } | { readonly error: Error; readonly code: string };
