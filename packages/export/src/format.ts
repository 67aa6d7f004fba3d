/** A file is made of parts, which are encoded apart from each other and so on any thread. */
import type { CatalogColumn } from "@assay/db/analytics/catalog";
import type { Cell } from "@assay/db/analytics/cells";
import type { OnField } from "@assay/db/analytics/copy-out";
import type { WriteBytes } from "./destination.ts";

export type Column = Pick<CatalogColumn, "name" | "type">;

export interface Part {
  readonly rows: number;
  readonly bytes: Uint8Array<ArrayBuffer>;
  /** What the format must keep for the end of the file. */
  readonly footer?: unknown;
}

export interface PartEncoder {
  add(row: readonly Cell[]): void;
  finish(): Part;
}

export interface BinaryEncoder {
  add: OnField;
  finish(): Part;
}

export interface PartsFile {
  append(part: Part): Promise<void>;
  finish(): Promise<void>;
}

export interface Format {
  startPart(columns: readonly Column[]): PartEncoder;
  /** A faster way, for the columns that the format has one for. */
  startBinaryPart?(columns: readonly Column[]): BinaryEncoder | undefined;
  /** `metadata` is kept where the format has a place for it. */
  startFile(write: WriteBytes, columns: readonly Column[], metadata: object): Promise<PartsFile>;
}
