/** Signing for simulated coins: fast, and with no care for side channels. */
import { concatBytes, fromHex, taggedHash, tapTweak, toHex } from "@assay/core";
import { loadLibsecp256k1 } from "@assay/core/native";
import { secp256k1 } from "@noble/curves/secp256k1.js";

const library = loadLibsecp256k1();
const ORDER = secp256k1.Point.Fn.ORDER;

const toScalar = (bytes: Uint8Array): bigint => BigInt(`0x${toHex(bytes)}`) % ORDER;
const fromScalar = (scalar: bigint): Uint8Array => fromHex((scalar % ORDER).toString(16).padStart(64, "0"));

export class Key {
  readonly secret: Uint8Array;
  /** Compressed. */
  readonly publicKey: Uint8Array;

  constructor(secret: Uint8Array) {
    this.secret = secret;
    this.publicKey = library ? library.publicKeyCreate(secret, true) : secp256k1.getPublicKey(secret);
  }

  /** DER, without a hash type. */
  signEcdsa(hash: Uint8Array): Uint8Array {
    if (library) return library.signatureExport(library.ecdsaSign(hash, this.secret).signature);
    return secp256k1.sign(hash, this.secret, { prehash: false, format: "der" });
  }

  signSchnorr(message: Uint8Array): Uint8Array {
    const nonce = new Key(taggedHash("Assay/simnet/nonce", this.secret, message));
    const r = nonce.publicKey.subarray(1);
    const e = toScalar(taggedHash("BIP0340/challenge", r, this.publicKey.subarray(1), message));
    return concatBytes([r, fromScalar(nonce.evenSecret() + e * this.evenSecret())]);
  }

  /** The taproot output key that has this one as its internal key. */
  tweaked(merkleRoot?: Uint8Array): Key {
    return new Key(fromScalar(this.evenSecret() + toScalar(tapTweak(this.publicKey.subarray(1), merkleRoot))));
  }

  /** BIP340 keys stand for the point with an even y. */
  private evenSecret(): bigint {
    return this.publicKey[0] === 2 ? toScalar(this.secret) : ORDER - toScalar(this.secret);
  }
}
