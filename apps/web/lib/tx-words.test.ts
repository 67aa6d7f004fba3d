import { expect, test } from "vitest";
import { lockTimeWords, sequenceWords } from "./tx-words.ts";

test("a lock time is a height or a date, and binds only if an input is not final", () => {
  const words = (lockTime, sequence) => lockTimeWords({ lockTime, inputs: [{ sequence }] });
  expect(words(499_999_999, 0)).toBe("Valid only after block 499,999,999");
  expect(words(500_000_000, 0)).toBe("Valid only after 1985-11-05 00:53:20 UTC");
  expect(words(7, 0xffffffff)).toContain("not enforced");
});

test("a sequence is a wait only from version 2, and only with its top bit clear", () => {
  expect(sequenceWords(144, 2)).toContain("144 blocks after");
  expect(sequenceWords((1 << 22) | 675, 2)).toContain("about 4 days after");
  for (const words of [sequenceWords(144, 1), sequenceWords(2 ** 31 + 144, 2)])
    expect(words).toBe("Signals that it may be replaced");
});
