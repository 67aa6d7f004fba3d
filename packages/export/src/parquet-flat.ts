/**
 * A row group straight from the rows of a binary COPY, for relations with no list or decimal. Making a string of each
 * value, for the library to turn back into bytes, costs more than Postgres takes to find the rows.
 */
import { hexDigits } from "@assay/db/analytics/copy-out";
import { ByteWriter, type ParquetWriter } from "hyparquet-writer";
import { writePageHeader } from "hyparquet-writer/src/datapage.js";
import { writeRleBitPackedHybrid } from "hyparquet-writer/src/encoding.js";
import { snappyCompressor } from "hysnappy";
import type { BinaryEncoder, Column } from "./format.ts";

type RowGroup = ParquetWriter["row_groups"][number];
type ColumnChunk = RowGroup["columns"][number];

const PHYSICAL_TYPES = {
  text: "BYTE_ARRAY",
  uuid: "BYTE_ARRAY",
  boolean: "BOOLEAN",
  integer: "INT32",
  date: "INT32",
  bigint: "INT64",
  timestamptz: "INT64",
  double: "DOUBLE",
} as const;
type FlatType = keyof typeof PHYSICAL_TYPES;

const [PAGE_BYTES, PAGE_ROWS] = [1 << 19, 1 << 16];
/** Snappy is slow on hashes in hex and saves little, so a column is compressed only if a sample of it shrinks. */
const [SAMPLE_BYTES, WORTHWHILE] = [16_384, 0.8];
/** Postgres counts from the year 2000. */
const EPOCH_DAYS = 10_957;
const DASH = 45;
/** The writer's own is in JavaScript, and takes four times as long. */
const snappyCompress = snappyCompressor();

/** Values are written PLAIN, but for booleans, which are run-length encoded. */
class FlatColumn {
  private readonly name: string;
  private readonly type: FlatType;
  private readonly pages: Uint8Array[] = [];
  private page = new DataView(new ArrayBuffer(1 << 16));
  private used = 0;
  private rows = 0;
  /** For each row of the page, 1 if it has a value. */
  private readonly present = new Uint8Array(PAGE_ROWS);
  private compressed: boolean | undefined;
  private least = Number.POSITIVE_INFINITY;
  private most = Number.NEGATIVE_INFINITY;
  private nulls = 0;
  private plainBytes = 0;

  constructor(name: string, type: FlatType) {
    this.name = name;
    this.type = type;
  }

  /** A `length` of -1 is null. Calls into Buffer's methods would cost more than the few bytes that each moves. */
  add(row: DataView, at: number, length: number): void {
    if (this.used >= PAGE_BYTES || this.rows === PAGE_ROWS) this.endPage();
    this.present[this.rows++] = length < 0 ? 0 : 1;
    if (length < 0) return;
    // No value takes over 24 bytes more than in a COPY.
    if (this.used + length + 24 > this.page.byteLength) this.grow(length);
    const { page, used, type } = this;
    if (type === "text") this.addText(row, at, length);
    else if (type === "uuid") this.addUuid(row, at);
    else if (type === "boolean") page.setUint8(this.used++, row.getUint8(at));
    else if (length === 4) {
      page.setInt32(used, this.bound(row.getInt32(at) + (type === "date" ? EPOCH_DAYS : 0)), true);
      this.used += 4;
    } else if (type === "double") {
      page.setFloat64(used, row.getFloat64(at), true);
      this.used += 8;
    } else {
      // Amounts, positions and microseconds are all below 2^53.
      const stored = row.getInt32(at) * 2 ** 32 + row.getUint32(at + 4);
      const value = this.bound(type === "bigint" ? stored : Math.floor(stored / 1000) + EPOCH_DAYS * 86_400_000);
      page.setUint32(used, value >>> 0, true);
      page.setInt32(used + 4, Math.floor(value / 2 ** 32), true);
      this.used += 8;
    }
  }

  private grow(needed: number): void {
    const larger = new Uint8Array(2 * this.page.byteLength + needed);
    larger.set(new Uint8Array(this.page.buffer, 0, this.used));
    this.page = new DataView(larger.buffer);
  }

  private bound(value: number): number {
    if (value < this.least) this.least = value;
    if (value > this.most) this.most = value;
    return value;
  }

  private addText(row: DataView, at: number, length: number): void {
    const { page } = this;
    const to = this.used + 4;
    page.setInt32(this.used, length, true);
    let done = 0;
    for (; done + 4 <= length; done += 4) page.setInt32(to + done, row.getInt32(at + done, true), true);
    for (; done < length; done++) page.setUint8(to + done, row.getUint8(at + done));
    this.used = to + length;
  }

  private addUuid(row: DataView, at: number): void {
    const { page } = this;
    page.setInt32(this.used, 36, true);
    let to = this.used + 4;
    for (let index = 0; index < 16; index++, to += 2) {
      if (index >= 4 && index <= 10 && index % 2 === 0) page.setUint8(to++, DASH);
      page.setUint16(to, hexDigits(row.getUint8(at + index)));
    }
    this.used = to;
  }

  private get encoding(): "RLE" | "PLAIN" {
    return this.type === "boolean" ? "RLE" : "PLAIN";
  }

  private endPage(): void {
    const { encoding } = this;
    const present = this.present.subarray(0, this.rows);
    let values: Uint8Array = new Uint8Array(this.page.buffer, 0, this.used);
    if (encoding === "RLE") {
      const runs = new ByteWriter();
      runs.appendUint32(0);
      writeRleBitPackedHybrid(runs, values, 1);
      runs.view.setUint32(0, runs.offset - 4, true);
      values = runs.getBytes();
    }
    const sample = values.subarray(0, SAMPLE_BYTES);
    this.compressed ??= snappyCompress(sample).length < WORTHWHILE * sample.length;
    const body = this.compressed ? snappyCompress(values) : values;
    const [header, levels] = [new ByteWriter(), new ByteWriter()];
    writeRleBitPackedHybrid(levels, present, 1);
    const nulls = present.reduce((count, each) => count - each, present.length);
    writePageHeader(header, {
      type: "DATA_PAGE_V2",
      uncompressed_page_size: levels.offset + values.length,
      compressed_page_size: levels.offset + body.length,
      data_page_header_v2: {
        num_values: present.length,
        num_nulls: nulls,
        num_rows: present.length,
        encoding,
        definition_levels_byte_length: levels.offset,
        repetition_levels_byte_length: 0,
        is_compressed: this.compressed,
      },
    });
    this.pages.push(header.getBytes(), levels.getBytes(), this.compressed ? body : body.slice());
    this.plainBytes += header.offset + levels.offset + values.length;
    this.nulls += nulls;
    this.used = 0;
    this.rows = 0;
  }

  /** The column's pages, and its entry in the footer if they start at `offset`. */
  finish(rows: number, offset: number): { pages: Uint8Array[]; size: number; chunk: ColumnChunk } {
    this.endPage();
    const { pages, least, most } = this;
    const type = PHYSICAL_TYPES[this.type];
    const typed = type === "INT64" ? BigInt : Number;
    const size = pages.reduce((sum, { length }) => sum + length, 0);
    const bounds = least <= most && { min_value: typed(least), max_value: typed(most) };
    const chunk: ColumnChunk = {
      file_offset: BigInt(offset),
      meta_data: {
        type,
        encodings: [this.encoding],
        path_in_schema: [this.name],
        codec: this.compressed ? "SNAPPY" : "UNCOMPRESSED",
        num_values: BigInt(rows),
        total_compressed_size: BigInt(size),
        total_uncompressed_size: BigInt(this.plainBytes),
        data_page_offset: BigInt(offset),
        statistics: { null_count: BigInt(this.nulls), ...bounds },
      },
    };
    return { pages, size, chunk };
  }
}

/** Undefined unless every column is flat. Offsets are as if the group began at `start` in its file. */
export function startFlatPart(described: readonly Column[], start: number): BinaryEncoder | undefined {
  if (!described.every(({ type }) => type in PHYSICAL_TYPES)) return undefined;
  const columns = described.map(({ name, type }) => new FlatColumn(name, type as FlatType));
  let rows = 0;
  return {
    add(column, bytes, at, length) {
      columns[column].add(bytes, at, length);
      if (column === 0) rows++;
    },
    finish() {
      if (rows === 0) return { rows, bytes: new Uint8Array(), footer: [] };
      let size = 0;
      const finished = columns.map((column) => {
        const done = column.finish(rows, start + size);
        size += done.size;
        return done;
      });
      const bytes = new Uint8Array(size);
      let at = 0;
      for (const page of finished.flatMap(({ pages }) => pages)) {
        bytes.set(page, at);
        at += page.length;
      }
      const chunks = finished.map(({ chunk }) => chunk);
      const group: RowGroup = {
        columns: chunks,
        num_rows: BigInt(rows),
        total_byte_size: chunks.reduce((sum, { meta_data }) => sum + (meta_data?.total_uncompressed_size ?? 0n), 0n),
        total_compressed_size: BigInt(size),
      };
      return { rows, bytes, footer: [group] };
    },
  };
}
