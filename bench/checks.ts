/** A chain's signature checks as flat records, so that they can be timed with nothing else around them. */
import {
  ByteReader,
  ByteWriter,
  CONSENSUS_FLAGS,
  EMPTY,
  Op,
  SignatureHasher,
  type Signatures,
  setSignatures,
  verifyInput,
} from "@assay/core";
import type { Payment } from "@assay/simnet";

const [ECDSA, SCHNORR, TWEAK_EVEN] = [0, 1, 2];

/** Every curve operation that validating these payments takes, a multisig's failed tries included. */
export function recordChecks(payments: readonly Payment[], library: Signatures): Uint8Array {
  const writer = new ByteWriter(1 << 20);
  let multisig = false;
  const record = (kind: number, a: Uint8Array, b: Uint8Array, c: Uint8Array): true => {
    writer.u8(kind).varBytes(a).varBytes(b).varBytes(c);
    return true;
  };
  // Only in a multisig does the answer decide which checks follow.
  setSignatures({
    verifyEcdsa: (a, b, c) => record(ECDSA, a, b, c) && (!multisig || library.verifyEcdsa(a, b, c)),
    verifySchnorr: (a, b, c) => record(SCHNORR, a, b, c),
    verifyTweak: (a, parity, b, c) => record(TWEAK_EVEN + parity, a, b, c),
  });
  for (const { tx, spent } of payments) {
    const hasher = new SignatureHasher(
      tx,
      spent.map(({ value, wallet }) => ({ value, script: wallet.script })),
    );
    for (const [index, { script, witness }] of tx.inputs.entries()) {
      multisig = [script, witness.at(-1) ?? EMPTY, hasher.spent[index].script].some(
        (each) => each.at(-1) === Op.OP_CHECKMULTISIG,
      );
      const error = verifyInput(hasher, index, CONSENSUS_FLAGS);
      if (error) throw new Error(`the simulator made an invalid input: ${error}`);
    }
  }
  setSignatures(library);
  return writer.finish();
}

/** Runs every `of`th check, starting with number `share`. */
export function runChecks(records: Uint8Array, library: Signatures, share: number, of: number): void {
  const reader = new ByteReader(records);
  for (let n = 0; reader.remaining > 0; n++) {
    const [kind, a, b, c] = [reader.u8(), reader.varBytes(), reader.varBytes(), reader.varBytes()];
    if (n % of !== share) continue;
    if (kind === ECDSA) library.verifyEcdsa(a, b, c);
    else if (kind === SCHNORR) library.verifySchnorr(a, b, c);
    else library.verifyTweak(a, kind - TWEAK_EVEN, b, c);
  }
}
