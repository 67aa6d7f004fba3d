import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  AddressError,
  addressOf,
  ByteReader,
  ByteWriter,
  buildScript,
  buildTransaction,
  concatBytes,
  countSigops,
  DecodeError,
  decodeBlock,
  decodeCoins,
  decodeLeanCoins,
  decodeLeanTransaction,
  decodeScriptNumber,
  decodeTransaction,
  encodeBlock,
  encodeCoins,
  encodeHeader,
  encodeScriptNumber,
  encodeTransaction,
  fromHex,
  MAX_MONEY,
  NETWORKS,
  Op,
  p2pkhScript,
  parseScript,
  SCRIPT_ERRORS,
  SCRIPT_TYPES,
  SignatureHasher,
  scriptOfAddress,
  scriptType,
  toBlockHash,
  toHex,
  verifyInput,
  witnessProgramScript,
} from "../index.ts";

fc.configureGlobal({ seed: 1, numRuns: 300 });

const bytes = (minLength, maxLength = minLength) => fc.uint8Array({ minLength, maxLength, size: "max" });
const uint32 = fc.integer({ min: 0, max: 2 ** 32 - 1 });
const script = fc.oneof(bytes(0, 30), bytes(250, 256));
const input = fc.record({
  prevHash: bytes(32),
  prevIndex: uint32,
  script,
  sequence: uint32,
  witness: fc.array(script, { maxLength: 2 }),
});
const output = fc.record({ value: fc.integer({ min: -MAX_MONEY, max: MAX_MONEY }), script });
const transaction = fc.record({
  version: uint32,
  inputs: fc.array(input, { minLength: 1, maxLength: 3 }),
  outputs: fc.array(output, { maxLength: 3 }),
  lockTime: uint32,
});
const header = fc.record({
  version: fc.integer(),
  prevHash: bytes(32).map(toBlockHash),
  merkleRoot: bytes(32),
  time: uint32,
  bits: uint32,
  nonce: uint32,
});
const block = fc.record({ header, transactions: fc.array(transaction, { maxLength: 3 }) });
const rawBlock = (fields) =>
  encodeBlock(
    encodeHeader(fields.header),
    fields.transactions.map((tx) => encodeTransaction(tx)),
  );
const plain = (value) =>
  JSON.parse(JSON.stringify(value, (_, each) => (each instanceof Uint8Array ? toHex(each) : each)));

/** Each edit replaces up to four bytes, often with the start of a huge length. */
const edits = fc.array(
  fc.tuple(
    fc.nat(),
    fc.nat(4),
    fc.oneof(bytes(0, 2), fc.constantFrom(...["00", "fdffff", "feffffff7f", "ff"].map(fromHex))),
  ),
  { minLength: 1, maxLength: 3 },
);
const edited = (raw, changes) =>
  changes.reduce((each, [at, cut, added]) => {
    const from = at % (each.length + 1);
    return concatBytes([each.subarray(0, from), added, each.subarray(from + cut)]);
  }, raw);

function orTypedError(decode, type = DecodeError) {
  try {
    return decode();
  } catch (error) {
    expect(error).toBeInstanceOf(type);
    return undefined;
  }
}

describe("decoding undoes encoding", () => {
  test("of blocks and their transactions, whose txid and weight are those of the stripped form", () => {
    fc.assert(
      fc.property(block, (fields) => {
        const decoded = decodeBlock(rawBlock(fields));
        expect(plain(decoded)).toMatchObject(plain(fields));
        for (const tx of decoded.transactions) {
          const stripped = decodeTransaction(encodeTransaction(tx, { witness: false }));
          expect([tx.txid, tx.weight]).toEqual([stripped.txid, 3 * stripped.size + tx.size]);
        }
      }),
      { numRuns: 100 },
    );
  });

  test("of transactions and their coins in the lean form, read in any order", () => {
    const coin = fc.record({ position: fc.nat(), value: fc.integer({ min: 0, max: MAX_MONEY }), script });
    fc.assert(
      fc.property(transaction, fc.array(coin, { maxLength: 4 }), (fields, coins) => {
        const raw = encodeTransaction(fields);
        const lean = decodeLeanTransaction(raw);
        expect(plain(lean.inputs.map(({ witness }) => witness))).toEqual(
          plain(fields.inputs.map(({ witness }) => witness)),
        );
        expect([encodeTransaction(lean), lean.txid]).toEqual([raw, decodeTransaction(raw).txid]);
        const facts = ({ position, value, script, height, coinbase }) => [position, value, script, height, coinbase];
        const stored = encodeCoins(coins);
        expect(decodeLeanCoins(stored).reverse().map(facts)).toEqual(decodeCoins(stored).reverse().map(facts));
      }),
    );
  });

  test("of lengths, script numbers and pushes", () => {
    const length = fc.oneof(fc.maxSafeNat(), fc.constantFrom(252, 253, 65_535, 65_536, 2 ** 32 - 1, 2 ** 32));
    const number = fc.integer({ min: 1 - 2 ** 39, max: 2 ** 39 - 1 });
    fc.assert(
      fc.property(length, number, fc.array(script, { maxLength: 3 }), (size, value, items) => {
        expect(new ByteReader(new ByteWriter().compactSize(size).finish()).compactSize()).toBe(size);
        expect(decodeScriptNumber(encodeScriptNumber(value), true, 5)).toBe(value);
        expect(parseScript(buildScript(...items)).instructions.map(({ data }) => toHex(data))).toEqual(
          items.map(toHex),
        );
      }),
    );
  });

  test("of addresses, on every network, and no mistyped one is accepted", () => {
    const addressed = fc.oneof(
      bytes(20).map(p2pkhScript),
      bytes(20).map((hash) => buildScript(Op.OP_HASH160, hash, Op.OP_EQUAL)),
      fc.oneof(bytes(20), bytes(32)).map((program) => witnessProgramScript(0, program)),
      fc.tuple(fc.integer({ min: 1, max: 16 }), bytes(2, 40)).map((args) => witnessProgramScript(...args)),
    );
    const networks = fc.constantFrom(...Object.values(NETWORKS));
    fc.assert(
      fc.property(
        addressed,
        networks,
        fc.nat(),
        fc.string({ minLength: 1, maxLength: 1 }),
        (each, network, at, typo) => {
          const address = addressOf(each, network);
          expect(toHex(scriptOfAddress(address, network))).toBe(toHex(each));
          const mistyped = [...address].with(at % address.length, typo).join("");
          if (mistyped !== address) expect(() => scriptOfAddress(mistyped, network)).toThrow(AddressError);
        },
      ),
    );
  });
});

describe("hostile bytes", () => {
  test("give a DecodeError, or a block made of views into them with no more parts than they have bytes", () => {
    const hostile = fc.oneof(
      bytes(0, 300),
      fc.tuple(block.map(rawBlock), edits).map((args) => edited(...args)),
    );
    let decoded = 0;
    fc.assert(
      fc.property(hostile, (raw) => {
        orTypedError(() => decodeTransaction(raw.subarray(81)));
        const transactions = orTypedError(() => decodeBlock(raw))?.transactions ?? [];
        const parts = transactions.flatMap(({ inputs, outputs }) => [
          ...inputs.flatMap((each) => [each.prevHash, each.script, ...each.witness]),
          ...outputs.map((each) => each.script),
        ]);
        decoded += transactions.length;
        expect(parts.length).toBeLessThanOrEqual(raw.length);
        expect(parts.every((part) => part.length === 0 || part.buffer === raw.buffer)).toBe(true);
      }),
      { numRuns: 1500 },
    );
    expect(decoded).toBeGreaterThan(100);
  });

  test.each([
    ["inputs", "01000000feffffff7f", "longer than the data"],
    ["outputs", `0100000001${"00".repeat(41)}ffffffffffffff0f00`, "longer than the data"],
    ["witness items", `01000000000101${"00".repeat(42)}feffffffff`, "longer than the data"],
    ["script bytes", `0100000001${"00".repeat(36)}feffffffff`, "ends too early"],
  ])("that claim billions of %s are refused before anything is allocated", (_, hex, message) => {
    expect(() => decodeTransaction(fromHex(hex))).toThrow(message);
  });

  test("with a length that is not in its shortest form are refused", () => {
    for (const hex of ["fdfc00", "feffff0000", "ffffffffff00000000"]) {
      expect(() => new ByteReader(fromHex(hex)).compactSize()).toThrow("shortest form");
    }
  });

  test("run as scripts, under any flags, pass or give a script error", () => {
    const opcodes = fc
      .array(fc.integer({ min: Op.OP_1NEGATE, max: Op.OP_CHECKSIGADD }))
      .map((list) => Uint8Array.from(list));
    const code = fc.oneof(
      script,
      opcodes,
      bytes(32).map((key) => witnessProgramScript(1, key)),
    );
    fc.assert(
      fc.property(transaction, code, fc.nat(2 ** 21 - 1), fc.nat(12), (fields, spent, flags, pushes) => {
        const inputs = fields.inputs.with(0, { ...fields.inputs[0], script: new Uint8Array(pushes).fill(Op.OP_1) });
        const coins = inputs.map(() => ({ value: 1, script: spent }));
        const hasher = new SignatureHasher(buildTransaction({ ...fields, inputs }), coins);
        for (const index of inputs.keys()) {
          const error = verifyInput(hasher, index, flags);
          expect(error === undefined || error in SCRIPT_ERRORS).toBe(true);
        }
        expect(SCRIPT_TYPES).toContain(scriptType(spent));
        expect(countSigops(spent, true)).toBeLessThanOrEqual(20 * spent.length);
      }),
      { numRuns: 1000 },
    );
  });

  test("read as an address give an AddressError", () => {
    const text = fc.tuple(fc.constantFrom("", "1", "bc1", "BC1", "tb1q"), fc.string({ unit: "binary" }));
    fc.assert(
      fc.property(text, (parts) => {
        expect(() => scriptOfAddress(parts.join(""), NETWORKS.mainnet)).toThrow(AddressError);
      }),
    );
  });
});
