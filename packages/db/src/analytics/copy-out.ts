import { finished } from "node:stream/promises";
import type { Queryable } from "../connection.ts";

/** A value in Postgres's binary form, lent for the length of the call. A `length` of -1 is null. */
export type OnField = (column: number, bytes: DataView, at: number, length: number) => void;

const HEADER_BYTES = 19;
const DIGITS = Buffer.from("0123456789abcdef");

/** A byte's two letters of hex, for `DataView.setUint16`. */
export function hexDigits(byte: number): number {
  return (DIGITS[byte >> 4] << 8) | DIGITS[byte & 15];
}

/** Gives each field of a query's rows, in order. Returns how many rows there were. */
export async function copyOut(sql: Queryable, query: string, onField: OnField): Promise<number> {
  const stream = await sql.unsafe(`copy (${query}) to stdout (format binary)`).readable();
  let [start, rows] = [HEADER_BYTES, 0];
  // Postgres sends each row in a message of its own, so no chunk ends inside one.
  stream.on("data", (chunk: Buffer) => {
    const bytes = new DataView(chunk.buffer, chunk.byteOffset, chunk.length);
    // A row starts with its count of fields, and -1 ends them.
    for (let at = start; at < chunk.length && bytes.getInt16(at) >= 0; rows++) {
      const fields = bytes.getInt16(at);
      at += 2;
      for (let column = 0; column < fields; column++) {
        const length = bytes.getInt32(at);
        onField(column, bytes, at + 4, length);
        at += 4 + Math.max(length, 0);
      }
    }
    start = 0;
  });
  await finished(stream);
  return rows;
}
