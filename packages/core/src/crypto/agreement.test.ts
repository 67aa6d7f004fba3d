/** Holds the fast implementations to the portable one. */
import { schnorr, secp256k1 } from "@noble/curves/secp256k1.js";
import { bytesToNumberBE, numberToBytesBE } from "@noble/curves/utils.js";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { concatBytes, fromHex, toHex } from "../encoding/bytes.ts";
import { nativeHashing, nativeSignatures, wasmSignatures } from "../native.ts";
import { hasHighS, isStrictDer, parseLaxDer } from "./der.ts";
import { portableHashing } from "./hashing.ts";
import { portableSignatures } from "./signatures.ts";

fc.configureGlobal({ seed: 1, numRuns: 12 });

const { Point } = secp256k1;
const [N, P] = [Point.Fn.ORDER, Point.Fp.ORDER];
const IMPLEMENTATIONS = [portableSignatures, nativeSignatures(), wasmSignatures()];
const EDGES = [0n, 1n, N - 1n, N, N + 1n, P - 1n, P, 2n ** 256n - 1n];

const word = (value) => numberToBytesBE(value, 32);
const words = (...values) => concatBytes(values.map(word));
const scalar = fc.bigInt({ min: 1n, max: N - 1n });
const hash = fc.uint8Array({ minLength: 32, maxLength: 32 });

/** The answer that every implementation gives. */
function agreed(operation, ...args) {
  const [answer, ...others] = IMPLEMENTATIONS.map((each) => each[operation](...args));
  expect(others, `${operation} ${args.map((arg) => (arg.length ? toHex(arg) : arg))}`).toEqual([answer, answer]);
  return answer;
}

/** The first point whose x is at least the group's order. Nobody will ever draw one by chance. */
function pointPastOrder(x = N + 1n) {
  try {
    return schnorr.utils.lift_x(x);
  } catch {
    return pointPastOrder(x + 1n);
  }
}

/** The key under which (r, s) signs `digest` with this nonce point. */
function keyFor(nonce, s, digest) {
  const offset = Point.BASE.multiplyUnsafe(bytesToNumberBE(digest) % N);
  return nonce
    .multiply(s)
    .subtract(offset)
    .multiply(Point.Fn.inv(nonce.x % N));
}

describe("ECDSA", () => {
  test("accepts either S, and compressed, uncompressed and well-formed hybrid keys", () => {
    fc.assert(
      fc.property(scalar, hash, (secret, digest) => {
        const low = secp256k1.sign(digest, word(secret), { prehash: false });
        const high = concatBytes([low.subarray(0, 32), word(N - bytesToNumberBE(low.subarray(32)))]);
        const [short, full] = [true, false].map((compressed) => secp256k1.getPublicKey(word(secret), compressed));
        const odd = full[64] & 1;
        const verifies = (key) => agreed("verifyEcdsa", high, digest, key);
        expect([hasHighS(low), hasHighS(high), agreed("verifyEcdsa", low, digest, short)]).toEqual([false, true, true]);
        expect([short, full, full.with(0, 6 + odd)].map(verifies)).toEqual([true, true, true]);
        const wrong = [
          short.with(0, short[0] ^ 1),
          short.with(0, 4),
          full.with(0, 7 - odd),
          full.with(64, full[64] ^ 2),
        ];
        expect(wrong.map(verifies)).toEqual([false, false, false, false]);
      }),
    );
  });

  test("accepts an S at either end of its range or at the middle, for a hash of zero or past the order", () => {
    const nonce = Point.BASE.multiply(7n);
    for (const s of [1n, N / 2n, N / 2n + 1n, N - 1n]) {
      for (const digest of [0n, N, N + 1n, 2n ** 256n - 1n].map(word)) {
        expect(agreed("verifyEcdsa", words(nonce.x, s), digest, keyFor(nonce, s, digest).toBytes())).toBe(true);
      }
    }
  });

  test("reduces a nonce's x that is past the order, but never r or s themselves", () => {
    const nonce = pointPastOrder();
    const key = keyFor(nonce, 5n, word(9n)).toBytes();
    const verifies = (signature) => agreed("verifyEcdsa", words(...signature), word(9n), key);
    expect(
      [
        [nonce.x - N, 5n],
        [nonce.x, 5n],
        [nonce.x - N, N + 5n],
      ].map(verifies),
    ).toEqual([true, false, false]);
  });

  test("refuses zero and out-of-range numbers, keys off the curve, and a sum at infinity", () => {
    const key = Point.BASE.toBytes();
    for (const edge of EDGES) {
      expect(agreed("verifyEcdsa", words(edge, 1n), word(1n), key)).toBe(false);
      expect(agreed("verifyEcdsa", words(1n, edge), word(1n), key)).toBe(false);
      expect(agreed("verifyEcdsa", words(1n, 1n), word(1n), concatBytes([fromHex("02"), word(edge)]))).toBe(false);
      expect(agreed("verifyEcdsa", words(1n, 1n), word(1n), concatBytes([fromHex("04"), words(edge, 0n)]))).toBe(false);
    }
    expect(agreed("verifyEcdsa", words(3n, 1n), word(N - 3n), key)).toBe(false);
  });

  test("reads every lax spelling of DER as the same signature, which only the strict one is under BIP66", () => {
    fc.assert(
      fc.property(scalar, hash, (secret, digest) => {
        const der = secp256k1.sign(digest, word(secret), { prehash: false, format: "der" });
        const key = secp256k1.getPublicKey(word(secret));
        const lax = [
          der.with(1, 0),
          concatBytes([Uint8Array.of(0x30, 0x82, 0xff, 0xff), der.subarray(2)]),
          concatBytes([Uint8Array.of(0x30, der[1] + 2, 2, der[3] + 2, 0, 0), der.subarray(4)]),
          concatBytes([Uint8Array.of(0x30, der[1] + 3, 2, 0x83, 0, 0), der.subarray(3)]),
          concatBytes([der, Uint8Array.of(0)]),
        ];
        const strict = (each) => isStrictDer(concatBytes([each, Uint8Array.of(1)]));
        expect([der, ...lax].map(strict)).toEqual([true, false, false, false, false, false]);
        expect(lax.map((each) => toHex(parseLaxDer(each)))).toEqual(lax.map(() => toHex(parseLaxDer(der))));
        expect(agreed("verifyEcdsa", parseLaxDer(lax[2]), digest, key)).toBe(true);
        expect(parseLaxDer(der.subarray(0, -1))).toBeUndefined();
      }),
    );
  });
});

describe("Schnorr", () => {
  test("accepts a signature, and not one with a bit flipped, its S negated or an odd nonce", () => {
    fc.assert(
      fc.property(scalar, hash, fc.nat(511), (secret, message, bit) => {
        const signature = schnorr.sign(message, word(secret), message);
        const key = schnorr.getPublicKey(word(secret));
        const [r, s] = [signature.subarray(0, 32), bytesToNumberBE(signature.subarray(32))];
        const e = bytesToNumberBE(schnorr.utils.taggedHash("BIP0340/challenge", r, key, message));
        const even = Point.BASE.multiply(secret).y % 2n === 0n ? secret : N - secret;
        const others = [N - s, Point.Fn.create(2n * e * even - s)].map((each) => concatBytes([r, word(each)]));
        const flipped = signature.with(bit >> 3, signature[bit >> 3] ^ (1 << (bit & 7)));
        const verdicts = [signature, flipped, ...others].map((each) => agreed("verifySchnorr", each, message, key));
        expect(verdicts).toEqual([true, false, false, false]);
      }),
    );
  });

  test("refuses zero and out-of-range numbers, under keys whose x is zero or past the order too", () => {
    for (const x of [Point.BASE.x, pointPastOrder().x, 0n, N, P, P + 1n]) {
      for (const edge of EDGES) {
        expect(agreed("verifySchnorr", words(Point.BASE.x, edge), word(1n), word(x))).toBe(false);
        expect(agreed("verifySchnorr", words(edge, 1n), word(1n), word(x))).toBe(false);
      }
    }
  });
});

describe("taproot tweaks", () => {
  const verifies = (internal, tweak, sum, flip = 0) =>
    agreed("verifyTweak", word(sum.x), Number(sum.y & 1n) ^ flip, word(internal), word(tweak));

  test("hold with the right parity only, for a tweak of zero and a key past the order too", () => {
    const internals = fc.constantFrom(Point.BASE.double().x, pointPastOrder().x);
    fc.assert(
      fc.property(internals, scalar, (x, tweak) => {
        const sum = schnorr.utils.lift_x(x).add(Point.BASE.multiplyUnsafe(tweak));
        expect([verifies(x, tweak, sum), verifies(x, tweak, sum, 1)]).toEqual([true, false]);
      }),
      { examples: [[pointPastOrder().x, 0n]] },
    );
  });

  test("fail for a tweak past the order, a sum at infinity, and a key that is no point", () => {
    const { BASE } = Point;
    expect([verifies(BASE.x, N, BASE), verifies(BASE.x, N + 1n, BASE.double())]).toEqual([false, false]);
    expect(verifies(BASE.x, N - 1n, { x: 0n, y: 0n })).toBe(false);
    for (const x of [0n, 5n, P, P + 1n]) expect(verifies(x, 1n, BASE)).toBe(false);
  });
});

test("hashes agree, for parts on either side of the size that is joined", () => {
  const part = fc.tuple(fc.constantFrom(0, 1, 55, 56, 64, 8192, 16_384, 16_385), fc.nat(255));
  fc.assert(
    fc.property(fc.array(part, { maxLength: 4 }), (shapes) => {
      const parts = shapes.map(([length, byte]) => new Uint8Array(length).fill(byte));
      const digests = ({ sha256, sha256Parts, hash256Parts, ripemd160 }) =>
        [
          sha256(concatBytes(parts)),
          sha256Parts(parts),
          hash256Parts(parts),
          hash256Parts([concatBytes(parts)]),
          ripemd160(concatBytes(parts)),
        ].map(toHex);
      expect(digests(nativeHashing)).toEqual(digests(portableHashing));
    }),
    { numRuns: 100 },
  );
});
