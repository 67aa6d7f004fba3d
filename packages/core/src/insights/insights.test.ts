import {
  buildScript,
  concatBytes,
  EMPTY,
  hash160,
  multisigScript,
  Op,
  p2shScript,
  pushNumber,
  sha256,
  tapLeafHash,
  toHex,
  witnessProgramScript,
} from "@assay/core";
import { Key, playStories, Random, Simulator, signPayment } from "@assay/simnet";
import { describe, expect, test } from "vitest";
import { analyzeTransaction } from "./index.ts";

const random = new Random(9);
const keys = Array.from({ length: 3 }, () => new Key(random.bytes(32)));
const sim = new Simulator();
const coinOf = (wallet, value = 1_000_000) => ({ prevHash: random.bytes(32), prevIndex: 0, value, wallet });
const to = (kind, value) => ({ value, wallet: sim.newWallet(kind) });
const analyze = ({ tx, spent }, more = {}) =>
  analyzeTransaction({ tx, prevouts: spent.map(({ value, wallet }) => ({ value, script: wallet.script })), ...more });
const sweep = (wallet, options) => analyze(signPayment([coinOf(wallet)], [to("p2wpkh", 999_000)], options));
const p2wsh = (code, items = () => []) => ({
  script: witnessProgramScript(0, sha256(code)),
  unlock: (hasher, index) => ({ script: EMPTY, witness: [...items(hasher, index), code] }),
});
const ecdsa = (key, hash, type = 1) => concatBytes([key.signEcdsa(hash), Uint8Array.of(type)]);

describe("multisig", () => {
  const code = multisigScript(
    2,
    keys.map(({ publicKey }) => publicKey),
  );
  const signed = (hash) => [EMPTY, ecdsa(keys[0], hash), ecdsa(keys[2], hash)];
  const legacy = (script, ...tail) => ({
    script,
    unlock: (hasher, index) => ({
      script: buildScript(...signed(hasher.legacy(index, code, 1)), ...tail),
      witness: [],
    }),
  });
  const [a, b, c] = keys.map(({ publicKey }) => publicKey.subarray(1));
  const leaf = buildScript(a, Op.OP_CHECKSIG, b, Op.OP_CHECKSIGADD, c, Op.OP_CHECKSIGADD, Op.OP_2, Op.OP_NUMEQUAL);
  const output = keys[1].tweaked(tapLeafHash(leaf)).publicKey;
  const tapscript = {
    script: witnessProgramScript(1, output.subarray(1)),
    unlock(hasher, index) {
      const hash = hasher.taproot(index, 0, { leafHash: tapLeafHash(leaf) });
      const control = concatBytes([Uint8Array.of(0xc0 | (output[0] & 1)), b]);
      return { script: EMPTY, witness: [keys[2].signSchnorr(hash), EMPTY, keys[0].signSchnorr(hash), leaf, control] };
    },
  };

  test.each([
    ["bare", legacy(code)],
    ["P2SH", legacy(p2shScript(code), code)],
    ["P2WSH", p2wsh(code, (hasher, index) => signed(hasher.segwit(index, code, 1)))],
    ["tapscript", tapscript],
  ])("%s: names the keys that signed, and calls escrow a guess", (form, wallet) => {
    const [escrow, multisig] = sweep(wallet).contracts;
    expect(multisig).toMatchObject({
      certainty: "fact",
      sentence: `Input 0 spends a 2-of-3 multisig (${form}), signed by keys 1 and 3.`,
    });
    expect(multisig.multisig.keys.map((key) => key.signed)).toEqual([true, false, true]);
    expect(escrow).toMatchObject({
      kind: "escrow",
      certainty: "guess",
      evidence: expect.arrayContaining(["Its only input needs two of three keys."]),
    });
  });
});

test("a hash and time locked contract has each lock explained, and a key hash is not taken for a secret", () => {
  const digest = sha256(Uint8Array.of(1));
  const code = concatBytes([
    buildScript(Op.OP_IF, Op.OP_SHA256, digest, Op.OP_EQUALVERIFY, Op.OP_ELSE),
    pushNumber(840_000),
    buildScript(Op.OP_CHECKLOCKTIMEVERIFY),
    pushNumber(144),
    buildScript(
      Op.OP_CHECKSEQUENCEVERIFY,
      Op.OP_2DROP,
      Op.OP_ENDIF,
      Op.OP_DUP,
      Op.OP_HASH160,
      hash160(digest),
      Op.OP_EQUALVERIFY,
      Op.OP_CHECKSIG,
    ),
  ]);
  expect(sweep(p2wsh(code)).contracts.map(({ sentence }) => sentence)).toEqual([
    `One branch of input 0's script asks for the secret whose SHA256 is ${toHex(digest)}.`,
    "One branch of input 0's script keeps the coin locked until after block 840,000.",
    "One branch of input 0's script keeps the coin locked for 144 blocks after it confirms.",
  ]);
  expect(sweep(sim.newWallet("p2pkh")).contracts).toEqual([]);
});

test("each of the demo's stories is recognised", () => {
  const demo = new Simulator();
  demo.mineMany(104, 10);
  playStories(demo);
  const stopOf = (name) =>
    demo.chain().find(({ block }) => Buffer.from(block.transactions[0].raw).includes(`/tour:${name}/`)).payments[0];
  for (const name of ["escrow", "channel-close", "channel-refund", "coinjoin"]) {
    expect(analyze(stopOf(name)).contracts[0]).toMatchObject({ kind: name, certainty: "guess" });
  }
  expect(analyze(stopOf("coinjoin")).contracts[0].equalOutputs).toEqual([{ value: 10_000_000, outputs: [0, 1, 2] }]);
  const revealed = new Map([[0, stopOf("channel-close").tx.inputs[0].witness.at(-1)]]);
  expect(analyze(stopOf("channel-funding"), { revealed }).contracts).toContainEqual(
    expect.objectContaining({ kind: "channel-funding", outputs: [0] }),
  );
});

test("one payer's batch of equal payouts is no CoinJoin", () => {
  const wallet = sim.newWallet("p2wpkh");
  const batch = signPayment(
    [coinOf(wallet), coinOf(wallet), coinOf(wallet)],
    [1, 2, 3].map(() => to("p2wpkh", 900_000)),
  );
  expect(analyze(batch).contracts).toEqual([]);
});

test("change is guessed with its evidence, and not when the signs disagree", () => {
  const wallet = sim.newWallet("p2wpkh");
  expect(
    analyze(signPayment([coinOf(wallet)], [to("taproot", 300_000), { value: 698_765, wallet }])).privacy,
  ).toMatchObject([
    { kind: "address-reuse", certainty: "fact", outputs: [1] },
    { kind: "change", certainty: "guess", outputs: [1], evidence: { length: 3 } },
  ]);
  expect(analyze(signPayment([coinOf(wallet)], [to("p2wpkh", 300_000), to("taproot", 698_765)])).privacy).toEqual([]);
});

test("a txid is malleable with a legacy input, or with no signature over everything", () => {
  const code = buildScript(keys[0].publicKey, Op.OP_CHECKSIG);
  const anyoneCanPay = p2wsh(code, (hasher, index) => [ecdsa(keys[0], hasher.segwit(index, code, 0x81), 0x81)]);
  const wallets = [
    ...["p2pkh", "p2wpkh", "nestedSegwit", "taproot", "tapscript"].map((kind) => sim.newWallet(kind)),
    anyoneCanPay,
  ];
  expect(wallets.map((wallet) => sweep(wallet).malleability.malleable)).toEqual([
    true,
    false,
    false,
    false,
    false,
    true,
  ]);
});

test("standardness comes with Core's code", () => {
  expect(sweep(sim.newWallet("p2wpkh")).policy.standard).toBe(true);
  expect(sweep(sim.newWallet("p2wpkh"), { version: 4 }).policy).toEqual({
    standard: false,
    reason: "version",
    explanation: "The version is not 1, 2 or 3.",
  });
});
