import { bigint, customType } from "drizzle-orm/pg-core";

/** Hashes in these columns are in display order. */
export const bytea = customType<{ data: Uint8Array }>({ dataType: () => "bytea" });

/** Text that sorts by its bytes, so that one index serves equality and prefixes whatever the database's locale. */
export const bytewiseText = customType<{ data: string }>({ dataType: () => 'text COLLATE "C"' });

/** Satoshis, positions and unsigned 32-bit fields: all exact as JavaScript numbers. */
export function int8(name: string): ReturnType<typeof bigint<string, "number">> {
  return bigint(name, { mode: "number" });
}
