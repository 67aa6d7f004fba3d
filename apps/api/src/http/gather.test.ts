import { expect, test } from "vitest";
import { gathered } from "./gather.ts";

function squares(most) {
  const queries = [];
  const find = gathered(async (keys) => {
    queries.push([...keys]);
    if (keys.includes(13)) throw new Error("unlucky");
    return keys.map((key) => key * key);
  }, most);
  return { find, queries };
}

test("keys of one turn share queries of a bounded size, and each gets its own answer", async () => {
  const { find, queries } = squares(3);
  expect(await Promise.all([2, 0, 2, 3, 4].map(find))).toEqual([4, 0, 4, 9, 16]);
  expect(await find(2)).toBe(4);
  expect(queries).toEqual([[2, 0, 2], [3, 4], [2]]);
});

test("a failure reaches those who shared the query, and nobody else", async () => {
  const { find } = squares(2);
  const outcomes = await Promise.allSettled([13, 1, 2].map(find));
  expect(outcomes.map(({ status }) => status)).toEqual(["rejected", "rejected", "fulfilled"]);
  expect(await find(1)).toBe(1);
});
