import fc from "fast-check";
import { expect, test } from "vitest";
import { LineSplitter } from "./lines.ts";

test("gives the same lines wherever the stream is cut, even inside a character", () => {
  const line = fc.string({ unit: "grapheme" }).map((text) => JSON.stringify(text));
  fc.assert(
    fc.property(fc.array(line), fc.integer({ min: 1, max: 20 }), (lines, size) => {
      const stream = Buffer.from(lines.map((each) => `${each}\r\n\n`).join(""));
      const splitter = new LineSplitter(1000);
      const seen = [];
      for (let at = 0; at < stream.length; at += size) seen.push(...splitter.push(stream.subarray(at, at + size)));
      expect(seen).toEqual(lines);
    }),
    { seed: 1 },
  );
});

test("stops at a line that is over the limit, and keeps those before it", () => {
  const splitter = new LineSplitter(4);
  expect(splitter.push(Buffer.from("abcd\nabc"))).toEqual(["abcd"]);
  expect(splitter.overflowed).toBe(false);
  expect(splitter.push(Buffer.from("de\nab\n"))).toEqual([]);
  expect(splitter.overflowed).toBe(true);
});
