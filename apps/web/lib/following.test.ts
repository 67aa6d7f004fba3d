import { buildScript, concatBytes, fromHex, Op, utf8 } from "@assay/core";
import { describe, expect, test } from "vitest";
import { inscriptionsIn, runestoneIn } from "./embedded.ts";
import { rateToPay } from "./format.ts";
import { imitated, shortenApart } from "./lookalikes.ts";
import { replacementEffect } from "./replacement-effect.ts";
import { parseDate } from "./search-date.ts";
import { addressStart, decoderLink } from "./search-shapes.ts";
import { timeTicks } from "./time-axis.ts";
import { timeOfBlocks, waitWords } from "./wait-words.ts";

const REAL = "bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4";
const FAKE = "bc1qw508aaaaaaaaaaaaaaaaaaaaaaaaaa7kv8f3t4";

describe("look-alikes", () => {
  test("an address imitates one that came before it, and no other", () => {
    expect(imitated(FAKE, [REAL, FAKE])).toBe(REAL);
    expect(imitated(REAL, [REAL, FAKE])).toBeUndefined();
    expect(imitated(`bc1q${"z".repeat(34)}f3t4`, [REAL])).toBeUndefined();
    expect(imitated(`bc1qw5${"z".repeat(33)}3t4`, [REAL])).toBe(REAL);
  });

  test("no two addresses are shortened to the same text", () => {
    const names = [REAL, FAKE, FAKE.replace("aa7", "az7"), FAKE.replace("aaa7", "azz7"), REAL];
    const short = shortenApart(names);
    expect(new Set(short.values()).size).toBe(4);
    expect(short.get(REAL)).toBe("bc1qw508d6qejx…7kv8f3t4");
  });
});

describe("embedded data", () => {
  const envelope = (...items) => buildScript(Op.OP_0, Op.OP_IF, utf8("ord"), ...items, Op.OP_ENDIF);

  test("an inscription gives its type and size, and a type that is not one is dropped", () => {
    const script = concatBytes([
      buildScript(new Uint8Array(32), Op.OP_CHECKSIG),
      envelope(Uint8Array.of(1), utf8("text/plain;charset=utf-8"), Op.OP_0, new Uint8Array(520), new Uint8Array(80)),
      envelope(Uint8Array.of(2), Op.OP_0, Op.OP_1, utf8("image/png"), Op.OP_0, utf8("x")),
      envelope(Op.OP_1, utf8("text/visit evil.example")),
      envelope(Op.OP_1, Op.OP_DUP),
    ]);
    expect(inscriptionsIn(script)).toEqual([
      { type: "text/plain", size: 600 },
      { type: "image/png", size: 1 },
      { type: undefined, size: 0 },
    ]);
    expect(inscriptionsIn(envelope(Op.OP_0, utf8("x")).subarray(0, -1))).toEqual([]);
  });

  test.each([
    ["020704d2ca01", ["etching"]],
    ["14c0a2331401", ["mint"]],
    ["140114000001000a01", ["mint", "transfer"]],
    ["00010203", ["malformed"]],
    ["14ff", ["malformed"]],
    ["", []],
  ])("the runestone %s is %j", (hex, actions) => {
    expect(runestoneIn(buildScript(Op.OP_RETURN, Op.OP_13, fromHex(hex)))).toEqual({ actions, size: hex.length / 2 });
  });
});

test.each([
  ["the change pays for it", [500, 400], 10, [500, 380], 30, true],
  ["a coin is added", [500, 400], 10, [500, 900], 30, true],
  ["a sweep pays for it", [900], 10, [880], 30, true],
  ["a payee is dropped", [500, 400], 10, [0, 880], 30, false],
  ["a payee's money goes to the change", [500, 400], 10, [400, 480], 30, false],
  ["a payee's money is burnt as fee", [500, 400], 10, [1, 400], 509, false],
  ["two payees get less", [500, 400], 10, [490, 390], 30, false],
])("a replacement in which %s", (_, before, oldFee, after, newFee, spedUp) => {
  const version = (values, fee) => ({
    fee,
    tx: { outputs: values.flatMap((value, i) => (value ? { value, script: Uint8Array.of(Op.OP_1 + i) } : [])) },
  });
  expect(replacementEffect(version(before, oldFee), version(after, newFee)).spedUp).toBe(spedUp);
});

describe("search", () => {
  test("reads dates that mean one thing everywhere, and no others", () => {
    for (const text of ["2009-01-03", "2009/1/3", "3 Jan 2009", "03/Jan/2009", " January 3rd, 2009"])
      expect(parseDate(text), text).toBe(1_230_940_800);
    expect(parseDate("2009-01-03 18:15:05 UTC")).toBe(1_231_006_505);
    for (const text of ["01/03/2009", "2009-02-30", "2009-01-03 25:00", "3 Foo 2009", "0001-01-01"])
      expect(parseDate(text), text).toBeUndefined();
  });

  test("sends nothing that could begin a secret to be completed", () => {
    expect(["BC1QW508", "1A1zP1"].map(addressStart)).toEqual(["bc1qw508", "1A1zP1"]);
    for (const text of ["mountain", "1abandon", "3fa9c41b", "3FA9C41B", "123456", "KwDiBf89", "mad man"])
      expect(addressStart(text), text).toBeUndefined();
  });

  test("takes no hash for a transaction", () => {
    expect(decoderLink(`02000000${"ab".repeat(28)}`)).toBeUndefined();
    expect(decoderLink(`"02000000${"ab".repeat(80)}"\n`)).toBe(`/broadcast#02000000${"ab".repeat(80)}`);
  });
});

test("a date axis has round marks at any range", () => {
  const labels = (from, to) => timeTicks(Date.parse(from) / 1000, Date.parse(to) / 1000).map(([, label]) => label);
  expect(labels("2026-01-01T22:50Z", "2026-01-02T00:50Z")).toEqual(["23:00", "23:30", "2 Jan", "00:30"]);
  expect(labels("2025-10-15", "2026-02-20")).toEqual(["Nov", "Dec", "2026", "Feb"]);
  expect(labels("2009-01-09", "2026-12-01")).toEqual(["2010", "2015", "2020", "2025"]);
});

test("each projected block of a fast chain has a time of its own", () => {
  const times = (pace) => [1, 2, 3, 4, 5, 6].map((blocks) => timeOfBlocks(blocks, pace)).join(", ");
  expect(times(30)).toBe("30 seconds, 1 minute, 1.5 minutes, 2 minutes, 2.5 minutes, 3 minutes");
  expect(times(570)).toBe("10 minutes, 20 minutes, 30 minutes, 40 minutes, 50 minutes, an hour");
});

test("waits are round ranges, and a rate to pay is never rounded down", () => {
  expect(waitWords({ lowSeconds: 59, highSeconds: 1370 })).toBe("1 to 25 minutes");
  expect(waitWords({ lowSeconds: 1040, highSeconds: 6300 })).toBe("15 minutes to 2 hours");
  expect(waitWords({ lowSeconds: 7000, highSeconds: undefined })).toBe("2 hours or more");
  expect([1.1, 0.101, 12.31, 100.2].map(rateToPay)).toEqual(["1.1", "0.11", "12.4", "101"]);
});
