import { verboseTransaction } from "@assay/api/electrum/verbose";
import { buildScript, encodeTransaction, fromHex, NETWORKS, Op, toHex } from "@assay/core";
import { enableNativeCrypto } from "@assay/core/native";
import { Random } from "@assay/simnet";
import { expect, test } from "vitest";
import { hasBitcoind, startBitcoind } from "../support/bitcoind.ts";

enableNativeCrypto();
const random = new Random(4);
const key = (first, length) => Uint8Array.of(first, ...random.bytes(length - 1));
const signature = (hashType) => Uint8Array.of(...fromHex("3006020101020101"), hashType);

function spending(scripts) {
  const inputs = scripts.map((script) => ({ prevHash: key(1, 32), prevIndex: 0, script, sequence: 0, witness: [] }));
  const outputs = scripts.map((script, n) => ({ script, value: n === 0 ? 2_099_999_997_690_001 : n }));
  return Buffer.from(encodeTransaction({ version: 2 ** 32 - 1, inputs, outputs, lockTime: 0 }));
}

const described = (raw) => JSON.parse(JSON.stringify(verboseTransaction({ raw }, NETWORKS.regtest)));

test("spells small pushes as numbers, names hash types in inputs only, and marks a cut-off script", () => {
  const { vin, vout } = described(spending([Uint8Array.of(1, 0x85, Op.OP_1NEGATE, 9, ...signature(0x83), 0xfe, 5, 0)]));
  expect(vin[0].scriptSig.asm).toBe("-5 -1 3006020101020101[SINGLE|ANYONECANPAY] OP_UNKNOWN [error]");
  expect(vout[0].scriptPubKey.asm).toBe("-5 -1 300602010102010183 OP_UNKNOWN [error]");
  expect(JSON.stringify(vout[0].value)).toBe("20999999.97690001");
});

test.skipIf(!hasBitcoind)("describes every opcode and every odd script as Core does", async () => {
  const keys = [key(2, 33), key(4, 65), key(6, 65)];
  const raw = spending([
    ...Array.from({ length: 256 }, (_, opcode) => Uint8Array.of(opcode)),
    ...Array.from({ length: 200 }, () => random.bytes(random.below(12))),
    ...[0, 1, 2, 3, 4, 0x80, 0x81, 0x82, 0x83].map((hashType) => buildScript(signature(hashType))),
    buildScript(Op.OP_RETURN, signature(1)),
    ...keys.map((each) => buildScript(each, Op.OP_CHECKSIG)),
    ...keys.map((each) => buildScript(Op.OP_1, keys[0], each, Op.OP_2, Op.OP_CHECKMULTISIG)),
    // About half of these keys are off the curve.
    ...Array.from({ length: 12 }, () => buildScript(Op.OP_1, random.bytes(32))),
    ...[Op.OP_0, Op.OP_1, Op.OP_16].flatMap((op) => [2, 20, 33, 41].map((size) => buildScript(op, random.bytes(size)))),
    fromHex("51024e73"),
  ]);
  await using core = await startBitcoind();
  expect(described(raw)).toEqual({ ...(await core.rpc("decoderawtransaction", toHex(raw))), hex: toHex(raw) });
});
