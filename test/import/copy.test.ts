import { CopyRows } from "@assay/db/write/copy";
import { expect, test } from "vitest";
import { createDatabase } from "../support/database.ts";

const ROWS = 20_000;
const filler = (n) => new Uint8Array(100).fill(n);

function copyNumbers(sql, before = () => {}) {
  const rows = new CopyRows(["n", "filler"]);
  return rows.copyEach(sql, "numbers", new Array(ROWS).keys(), (n) => {
    before(n, rows);
    rows.row(100).int4(n).bytes(filler(n));
  });
}

test("rows that are made as they are sent all arrive, and few wait in memory", async () => {
  await using db = await createDatabase();
  await db.pool`create table numbers (n int, filler bytea)`;
  let waiting = 0;
  await copyNumbers(db.pool, (_, { chunks }) => {
    waiting = Math.max(waiting, chunks.length);
  });
  expect(waiting).toBe(0);
  expect(await db.pool`select count(distinct n) as count from numbers where get_byte(filler, 99) = n % 256`).toEqual([
    { count: ROWS },
  ]);
});

test.each([
  ["Postgres refuses one", "check (n <> 15000)", () => {}, /violates check constraint/],
  ["one cannot be made", "", (n) => n === 15_000 && JSON.parse("{"), SyntaxError],
])("if %s, none stays, the cause is thrown and the connection works", async (_, constraint, before, cause) => {
  await using db = await createDatabase();
  await db.pool.unsafe(`create table numbers (n int ${constraint}, filler bytea)`);
  const sql = await db.pool.reserve();
  await expect(copyNumbers(sql, before)).rejects.toThrow(cause);
  expect(await sql`select count(*) as count from numbers`).toEqual([{ count: 0 }]);
  sql.release();
});
