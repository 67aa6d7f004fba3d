import { expect, test } from "vitest";
import { EMPTY, fromHex, toHex } from "../encoding/bytes.ts";
import { esploraAsm, esploraScriptType, innerScripts } from "./asm.ts";

test.each([
  ["", ""],
  ["00", "OP_0"],
  ["4f5160", "OP_PUSHNUM_NEG1 OP_PUSHNUM_1 OP_PUSHNUM_16"],
  ["6a02abcd", "OP_RETURN OP_PUSHBYTES_2 abcd"],
  ["4c01ff4c00", "OP_PUSHDATA1 ff OP_PUSHDATA1"],
  ["b1b2babbff", "OP_CLTV OP_CSV OP_CHECKSIGADD OP_RETURN_187 OP_INVALIDOPCODE"],
  ["7603ab", "OP_DUP OP_PUSHBYTES_3 <push past end>"],
  ["4d0500ab", "OP_PUSHDATA2 <push past end>"],
  ["764d05", "OP_DUP<unexpected end>"],
])("the script %s is spelled %s", (script, text) => {
  expect(esploraAsm(fromHex(script))).toBe(text);
});

test.each([
  ["", "empty"],
  ["6a76", "op_return"],
  [`21${"00".repeat(33)}ac`, "p2pk"],
  [`5120${"00".repeat(32)}`, "v1_p2tr"],
  [`5220${"00".repeat(32)}`, "unknown"],
  ["51024e73", "anchor"],
  ["7e", "provably_unspendable"],
])("the script %s is of type %s", (script, type) => {
  expect(esploraScriptType(fromHex(script))).toBe(type);
});

test("an input reveals its redeem script, witness script or tapscript, and an annex is not taken for one", () => {
  const revealed = (spent, script, ...witness) =>
    Object.values(
      innerScripts({ script: script ? fromHex(script) : EMPTY, witness: witness.map(fromHex) }, fromHex(spent)),
    ).map((each) => each && toHex(each));
  const [p2wsh, taproot] = ["0020", "5120"].map((start) => start + "11".repeat(32));
  expect(revealed(`a914${"22".repeat(20)}87`, `22${p2wsh}`, "01", "51")).toEqual([p2wsh, "51", undefined]);
  expect(revealed(taproot, "", "01", "52", "c0", "50aa")).toEqual([undefined, undefined, "52"]);
  expect(revealed(taproot, "", "01", "50aa")).toEqual([undefined, undefined, undefined]);
});
