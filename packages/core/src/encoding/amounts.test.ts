import fc from "fast-check";
import { expect, test } from "vitest";
import { formatAmount, parseAmount, UNIT_DECIMALS } from "./amounts.ts";

test("any amount survives being written and read in any unit", () => {
  const amounts = fc.integer({ min: 0, max: 21e14 });
  const property = fc.property(
    amounts,
    fc.constantFrom(...Object.keys(UNIT_DECIMALS)),
    fc.boolean(),
    (sats, unit, trim) => parseAmount(`${formatAmount(sats, unit, { trim })} ${unit}`) === sats,
  );
  fc.assert(property, { seed: 6, numRuns: 500 });
});

test("sums beyond a number's range keep every digit", () => {
  expect(formatAmount(-(2n ** 64n) - 1n, "BTC", { group: true })).toBe("-184,467,440,737.09551617");
});

test.each([
  ["0.1", 10_000_000],
  [".5 cBTC", 500_000],
  ["1.15mBTC", 115_000],
  ["2 µBTC", 200],
  ["1,500 sats", 1500],
  ["1,234.5 bits", 123_450],
  ["1.000000000", 1e8],
])("reads %s", (text, sats) => {
  expect(parseAmount(text)).toBe(sats);
});

test.each([
  ["1,500", "no commas"],
  ["0,5", "no commas"],
  ["1.2.3", "one point"],
  ["0.000000001", "finer than a satoshi"],
  ["1.5 sat", "finer than a satoshi"],
  ["-1", "negative"],
  ["1e3", "not an amount"],
  ["1 MBTC", "not an amount"],
  ["", "not an amount"],
  ["21000000.00000001", "21 million"],
])("refuses %j", (text, why) => {
  expect(() => parseAmount(text)).toThrow(why);
});
