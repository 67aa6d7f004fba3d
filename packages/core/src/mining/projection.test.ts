import fc from "fast-check";
import { expect, test } from "vitest";
import { feeHistogramOf, feeRateToEnter, projectBlocks } from "./projection.ts";

const entry = (txid, feeRate, vsize, ...parents) => ({ txid, fee: feeRate * vsize, weight: vsize * 4, parents });

test("a child pays for its parent, and a poor child does not ride on a rich one", () => {
  const [{ transactions }] = projectBlocks([
    entry("parent", 1, 100),
    entry("alone", 8, 100),
    entry("poor", 2, 100, "parent"),
    entry("rich", 19, 100, "parent"),
  ]);
  expect(transactions.map(({ txid, effectiveFeeRate }) => `${txid} ${effectiveFeeRate}`)).toEqual([
    "parent 10",
    "rich 10",
    "alone 8",
    "poor 2",
  ]);
});

test("every transaction is placed once, after its parents, at falling rates, in blocks that fit", () => {
  const shape = fc.tuple(fc.nat(500), fc.integer({ min: 60, max: 9000 }), fc.array(fc.nat(), { maxLength: 2 }));
  const property = fc.property(fc.array(shape, { maxLength: 400, size: "max" }), (shapes) => {
    const entries = shapes.map(([rate, vsize, picks], i) =>
      entry(`${i}`, rate, vsize, ...picks.filter((pick) => i > 0 && pick % 3 === 0).map((pick) => `${pick % i}`)),
    );
    const blocks = projectBlocks(entries.toReversed());
    const order = blocks.flatMap((block) => block.transactions);
    const place = new Map(order.map(({ txid }, i) => [txid, i]));
    expect([order.length, place.size]).toEqual([entries.length, entries.length]);
    expect(order.every(({ parents }, i) => parents.every((parent) => place.get(parent) < i))).toBe(true);
    expect(order.every((tx, i) => i === 0 || tx.effectiveFeeRate <= order[i - 1].effectiveFeeRate)).toBe(true);
    expect(blocks.every(({ weight }) => weight < 4_000_000)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test("the rate to enter a block is that of the transaction at its edge", () => {
  const blocks = projectBlocks(Array.from({ length: 25 }, (_, i) => entry(`${i}`, 25 - i, 100_000)));
  expect([1, 2, 3].map((target) => feeRateToEnter(blocks, target))).toEqual([16, 6, 0]);
});

test("the histogram falls, and keeps one rate in one bin", () => {
  const entries = [entry("a", 1, 10), entry("b", 5, 40_000), entry("c", 9, 20_000), entry("d", 5, 1000)];
  expect(feeHistogramOf(entries)).toEqual([
    [5, 61_000],
    [1, 10],
  ]);
});
