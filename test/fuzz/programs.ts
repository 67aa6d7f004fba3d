/** Random scripts, funded and spent within one block. */
import {
  buildScript,
  concatBytes,
  EMPTY,
  encodeScriptNumber,
  isOpSuccess,
  Op,
  pushData,
  pushNumber,
  runScript,
  ScriptFailure,
  SignatureHasher,
  tapLeafHash,
  witnessProgramScript,
} from "@assay/core";
import { secp256k1 } from "@noble/curves/secp256k1.js";
import { ANYONE, coinOf, filled, keyNamed, LOCKS, spend, withInput } from "../support/forge.ts";

const NUMBERS = [0, 1, -1, 2, 3, 16, 17, 20, 21, 127, 128, -128, 255, 256, 32_768, 2 ** 31 - 1, 1 - 2 ** 31, 2 ** 31];
const LOCK_VALUES = [0, 1, 2, 100, 0xffff, 0x10000, 1 << 22, (1 << 22) + 1, 499_999_999, 5e8, 2 ** 31, 2 ** 32 - 1];
const HASH_TYPES = [1, 1, 2, 3, 0x81, 0x82, 0x83];
const KEYS = [1, 2, 3].map(keyNamed);
const FULL_KEYS = new Map(KEYS.map((key) => [key, secp256k1.getPublicKey(key.secret, false)]));
const op = (...codes) => Uint8Array.from(codes);

export function element(random) {
  if (random.chance(0.6)) return encodeScriptNumber(random.chance(0.5) ? random.below(6) : random.pick(NUMBERS));
  if (random.chance(0.3)) return random.pick([op(0), op(0x80), op(0, 0), op(0, 0x80), op(1, 0), op(1, 0, 0, 0, 0)]);
  return random.bytes(random.pick([1, 2, 4, 5, 20, 32, 33, 75, 76, 255, 256, 520, 520, 521]));
}

function instruction(random, kind) {
  if (random.chance(0.35)) return pushData(element(random));
  if (random.chance(0.05)) return concatBytes([op(Op.OP_PUSHDATA2, 1, 0), random.bytes(1)]);
  if (random.chance(0.08)) {
    const [first, second] = [instruction(random, kind), instruction(random, kind)];
    return concatBytes([op(random.pick([Op.OP_IF, Op.OP_NOTIF])), first, op(Op.OP_ELSE), second, op(Op.OP_ENDIF)]);
  }
  const code = Op.OP_1NEGATE + random.below(random.chance(0.97) ? 108 : 177);
  return kind === "tapscript" && isOpSuccess(code) && random.chance(0.97) ? op(Op.OP_NOP) : op(code);
}

/** The stack that Assay says the script leaves, or undefined if it says that it fails. */
function outcome(code, items) {
  const hasher = new SignatureHasher(spend([{ prevHash: filled(32), prevIndex: 0, value: 0 }]), [{ value: 0 }]);
  const stack = [...items];
  try {
    runScript({ hasher, index: 0, flags: 0 }, "scriptPubKey", code, stack);
    return stack;
  } catch (error) {
    if (error instanceof ScriptFailure) return undefined;
    throw error;
  }
}

/** Instructions that Assay can run, then checks of every item that it says they leave: Core passes only if it agrees. */
function calculation(random, kind) {
  const items = Array.from({ length: random.below(5) }, () => element(random));
  let code = EMPTY;
  let stack = items;
  for (let tries = 5 + random.below(50); tries > 0 && code.length < 300; tries--) {
    const longer = concatBytes([code, instruction(random, kind)]);
    const left = outcome(longer, items);
    if (left) [code, stack] = [longer, left];
  }
  if (random.chance(0.5)) code = concatBytes([code, instruction(random, kind), instruction(random, kind)]);
  const checks = (outcome(code, items) ?? stack).toReversed().map((item) => buildScript(item, Op.OP_EQUALVERIFY));
  return { code: concatBytes([code, ...checks, ANYONE]), items: () => items };
}

function nearLimit(random) {
  const near = (limit) => limit - 1 + random.below(3);
  const code = random.pick([
    () => concatBytes([filled(near(201), Op.OP_NOP), ANYONE]),
    () => concatBytes([filled(near(1000), Op.OP_1)]),
    () => concatBytes([filled(near(181) - 1, Op.OP_NOP), filled(22), pushNumber(20), op(Op.OP_CHECKMULTISIG)]),
    () => concatBytes([op(0, Op.OP_IF), filled(near(10_000) - 4), op(Op.OP_ENDIF), ANYONE]),
    () => concatBytes([ANYONE, random.pick([op(Op.OP_PUSHDATA1), op(5, 1), op(Op.OP_PUSHDATA4, 1, 0, 0)])]),
    () => witnessProgramScript(random.below(3), random.bytes(random.pick([1, 2, 20, 21, 32, 33, 40, 41]))),
    () => random.bytes(random.below(12)),
  ])();
  return { code, items: () => [] };
}

function timeLock(random) {
  const check = random.pick([Op.OP_CHECKLOCKTIMEVERIFY, Op.OP_CHECKSEQUENCEVERIFY]);
  const value = random.pick([...LOCK_VALUES, -1, 2 ** 32, 2 ** 39 - 1, 2 ** 39]);
  return { code: concatBytes([pushNumber(value), op(check, Op.OP_DROP), ANYONE]), items: () => [] };
}

function publicKeyOf(random, key) {
  const full = FULL_KEYS.get(key);
  if (random.chance(0.7)) return key.publicKey;
  return random.pick([full, full.with(0, 6), full.with(0, 7), full.with(64, 1), key.publicKey.with(0, 5), EMPTY]);
}

/** The same signature in another spelling, or something that is none. */
function respell(random, der) {
  if (random.chance(0.6)) return der;
  const { r, s } = secp256k1.Signature.fromBytes(der, "der");
  return random.pick([
    () => new secp256k1.Signature(r, secp256k1.Point.Fn.ORDER - s).toBytes("der"),
    () => concatBytes([op(0x30, der[1] + 1, 2, der[3] + 1, 0), der.subarray(4)]),
    () => concatBytes([op(0x30, 0x81, der[1], 2, 0x82, 0, der[3]), der.subarray(4)]),
    () => concatBytes([der, random.bytes(1 + random.below(4))]),
    () => der.with(random.pick([0, 1, 2, 3, 4, der[3] + 4, der[3] + 5, der[3] + 6]), random.below(256)),
    () => der.subarray(0, random.below(der.length)),
  ])();
}

function ecdsaCheck(random, kind) {
  const keys = KEYS.slice(0, 1 + random.below(3));
  const signers = keys.filter(() => keys.length === 1 || random.chance(0.6));
  const pushes = keys.map((key) => pushData(publicKeyOf(random, key)));
  const check =
    keys.length === 1
      ? [...pushes, op(Op.OP_CHECKSIG)]
      : [pushNumber(signers.length), ...pushes, pushNumber(keys.length), op(Op.OP_CHECKMULTISIG)];
  const tail = random.pick([EMPTY, EMPTY, op(Op.OP_NOT), op(Op.OP_CODESEPARATOR), op(Op.OP_0, Op.OP_DROP)]);
  const signed = concatBytes([...check, tail]);
  const sign = (hasher, index, key) => {
    const type = random.chance(0.8) ? random.pick(HASH_TYPES) : random.below(256);
    const hash = hasher[kind === "bare" || kind === "p2sh" ? "legacy" : "segwit"](index, signed, type);
    return random.chance(0.05) ? EMPTY : concatBytes([respell(random, key.signEcdsa(hash)), op(type)]);
  };
  return {
    code: concatBytes([random.pick([EMPTY, op(Op.OP_NOP, Op.OP_CODESEPARATOR)]), signed]),
    items: (hasher, index) => [
      ...(keys.length === 1 ? [] : [random.chance(0.85) ? EMPTY : op(1)]),
      ...(random.chance(0.1) ? signers.toReversed() : signers).map((key) => sign(hasher, index, key)),
    ],
  };
}

function schnorrCheck(random) {
  const [key] = KEYS;
  const publicKey = random.chance(0.8) ? key.publicKey.subarray(1) : random.bytes(random.pick([0, 1, 32, 33]));
  const separated = random.chance(0.3);
  const repeats = random.chance(0.3) ? random.below(8) : 0;
  const code = buildScript(
    ...[publicKey, ...(separated ? [Op.OP_CODESEPARATOR] : [])],
    ...Array.from({ length: repeats }, () => [Op.OP_2DUP, Op.OP_CHECKSIGVERIFY]).flat(),
    ...(random.chance(0.5) ? [Op.OP_CHECKSIG] : [Op.OP_2, Op.OP_SWAP, Op.OP_CHECKSIGADD, Op.OP_3, Op.OP_EQUAL]),
  );
  const annex = random.chance(0.2) ? concatBytes([op(0x50), random.bytes(random.below(60))]) : undefined;
  const items = (hasher, index) => {
    const type = random.chance(0.9) ? random.pick([0, ...HASH_TYPES]) : random.below(256);
    const commitments = { annex, leafHash: tapLeafHash(code), codeSeparator: separated ? 1 : 0xffffffff };
    const signature = key.signSchnorr(hasher.taproot(index, type, commitments) ?? filled(32));
    if (random.chance(0.1)) return [random.pick([EMPTY, signature.subarray(1), concatBytes([signature, op(0)])])];
    return [type === 0 ? signature : concatBytes([signature, op(type)])];
  };
  return { code, items, annex };
}

const signatureCheck = (random, kind) => (kind === "tapscript" ? schnorrCheck(random) : ecdsaCheck(random, kind));

/** Two transactions: one moves `coin` to a random script, and the other tries to spend that. */
export function randomProgram(random, coin, segwit) {
  const kind = random.pick(segwit ? [...Object.keys(LOCKS), "tapscript"] : ["bare", "p2sh"]);
  const make = random.pick([calculation, calculation, signatureCheck, signatureCheck, timeLock, nearLimit]);
  const { code, items, annex } = make(random, kind);
  const lock = kind === "tapscript" && random.chance(0.03) ? LOCKS.tapscript(code, 0xc2) : LOCKS[kind](code);
  const funding = spend(
    [coin],
    [lock, { script: ANYONE }].map(({ script }) => ({ value: 5000, script })),
  );

  const index = random.below(2);
  const coins = [coinOf(funding, index), coinOf(funding, 1 - index)];
  const outputs = Array.from({ length: 1 + random.below(2) }, (_, i) => ({ value: 100 + i, script: ANYONE }));
  const locks = {
    version: random.pick([1, 2, 2, 2 ** 31, 2 ** 32 - 1]),
    lockTime: random.pick([0, 1, 2, 100, 5e8, 5e8 + 1]),
    sequence: random.pick([0, 0, 1 << 22, 0x10000, 2 ** 31, 2 ** 32 - 2, 2 ** 32 - 1]),
  };
  const unsigned = spend(coins, outputs, locks);
  const { script, witness } = lock.unlock(items(new SignatureHasher(unsigned, coins), index));
  return [funding, withInput(unsigned, index, { script, witness: annex ? [...witness, annex] : witness })];
}
