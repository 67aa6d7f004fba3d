import { hash256, hash256Parts, sha256, taggedHash } from "../crypto/hashing.ts";
import { EMPTY } from "../encoding/bytes.ts";
import { ZERO_HASH } from "../encoding/ids.ts";
import { type Transaction, type TxOutput, writeOutput } from "../encoding/transaction.ts";
import { ByteWriter, compactSizeLength } from "../encoding/writer.ts";
import { withoutInstruction } from "./instructions.ts";
import { Op } from "./opcodes.ts";

export const Sighash = { DEFAULT: 0, ALL: 1, NONE: 2, SINGLE: 3, ANYONECANPAY: 0x80 } as const;

/** What a taproot signature commits to besides the transaction. */
export interface TaprootCommitments {
  readonly annex?: Uint8Array | undefined;
  /** Present on the script path. */
  readonly leafHash?: Uint8Array | undefined;
  readonly codeSeparator?: number;
}

const CODESEPARATOR = Uint8Array.of(Op.OP_CODESEPARATOR);
/** The original client signed the number 1 when SIGHASH_SINGLE had no matching output. */
const ONE = Uint8Array.from(ZERO_HASH, (_, i) => (i === 0 ? 1 : 0));
const BLANK_OUTPUT: TxOutput = { value: -1, script: EMPTY };
const BLANK_INPUT_SIZE = 41;

// Each is filled and hashed within one call, so signing allocates no buffers.
const preimage = new ByteWriter(4096);
const list = new ByteWriter(4096);

/** The three signature-hash algorithms for one transaction. What its inputs share is hashed once. */
export class SignatureHasher {
  readonly tx: Transaction;
  /** The outputs that the inputs spend, in order. */
  readonly spent: readonly TxOutput[];
  private blanked: Uint8Array | undefined;
  private single: [prevouts: Uint8Array, sequences: Uint8Array, outputs: Uint8Array] | undefined;
  private double: Uint8Array[] | undefined;
  private spentHashes: [amounts: Uint8Array, scripts: Uint8Array] | undefined;
  // One input's annex or output can be megabytes, and its script can check thousands of signatures.
  private annexHash: { annex: Uint8Array; hash: Uint8Array } | undefined;
  private outputHash: { index: number; hash: Uint8Array } | undefined;

  constructor(tx: Transaction, spent: readonly TxOutput[]) {
    this.tx = tx;
    this.spent = spent;
  }

  legacy(index: number, script: Uint8Array, hashType: number): Uint8Array {
    const { inputs, outputs, version, lockTime } = this.tx;
    const mode = hashType & 0x1f;
    const allOutputs = mode !== Sighash.NONE && mode !== Sighash.SINGLE;
    const allInputs = !(hashType & Sighash.ANYONECANPAY);
    if (mode === Sighash.SINGLE && index >= outputs.length) return ONE;
    const scriptCode = withoutInstruction(script, CODESEPARATOR);

    if (allInputs && allOutputs) {
      // The usual case hashes slices of one shared copy, so a huge transaction is not serialized once per input.
      const blanked = this.withBlankScripts();
      const at = 4 + compactSizeLength(inputs.length) + index * BLANK_INPUT_SIZE + 36;
      const code = preimage.reset().varBytes(scriptCode).finish();
      return hash256Parts([
        blanked.subarray(0, at),
        code,
        blanked.subarray(at + 1),
        list.reset().u32(hashType).finish(),
      ]);
    }

    preimage
      .reset()
      .u32(version)
      .compactSize(allInputs ? inputs.length : 1);
    for (let i = allInputs ? 0 : index; i < (allInputs ? inputs.length : index + 1); i++) {
      preimage.bytes(inputs[i].prevHash).u32(inputs[i].prevIndex);
      preimage.varBytes(i === index ? scriptCode : EMPTY).u32(i === index ? inputs[i].sequence : 0);
    }
    if (allOutputs) preimage.compactSize(outputs.length).bytes(this.rawOutputs());
    else if (mode === Sighash.NONE) preimage.compactSize(0);
    else {
      preimage.compactSize(index + 1);
      for (let i = 0; i <= index; i++) writeOutput(preimage, i === index ? outputs[i] : BLANK_OUTPUT);
    }
    return hash256(preimage.u32(lockTime).u32(hashType).finish());
  }

  /** BIP143. */
  segwit(index: number, scriptCode: Uint8Array, hashType: number): Uint8Array {
    const tx = this.tx;
    const input = tx.inputs[index];
    const mode = hashType & 0x1f;
    const allOutputs = mode !== Sighash.NONE && mode !== Sighash.SINGLE;
    const allInputs = !(hashType & Sighash.ANYONECANPAY);
    this.double ??= this.sharedHashes().map(sha256);
    let outputs = allOutputs ? this.double[2] : ZERO_HASH;
    if (mode === Sighash.SINGLE && index < tx.outputs.length) outputs = sha256(this.hashOfOutput(index));
    preimage.reset().u32(tx.version);
    preimage.bytes(allInputs ? this.double[0] : ZERO_HASH).bytes(allInputs && allOutputs ? this.double[1] : ZERO_HASH);
    preimage.bytes(input.prevHash).u32(input.prevIndex).varBytes(scriptCode);
    preimage.i64(this.spent[index].value).u32(input.sequence);
    return hash256(preimage.bytes(outputs).u32(tx.lockTime).u32(hashType).finish());
  }

  /** BIP341 and BIP342. Undefined for an unknown hash type, or SIGHASH_SINGLE with no matching output. */
  taproot(index: number, hashType: number, commitments: TaprootCommitments = {}): Uint8Array | undefined {
    const tx = this.tx;
    const { annex, leafHash } = commitments;
    const mode = hashType === Sighash.DEFAULT ? Sighash.ALL : hashType & 0x7f;
    if (mode < Sighash.ALL || mode > Sighash.SINGLE) return undefined;
    if (mode === Sighash.SINGLE && index >= tx.outputs.length) return undefined;
    const allInputs = !(hashType & Sighash.ANYONECANPAY);
    const [prevouts, sequences, outputs] = this.sharedHashes();

    preimage.reset().u8(0).u8(hashType).u32(tx.version).u32(tx.lockTime);
    if (allInputs) {
      this.spentHashes ??= [
        hashEach(this.spent, (coin) => list.i64(coin.value)),
        hashEach(this.spent, (coin) => list.varBytes(coin.script)),
      ];
      preimage.bytes(prevouts).bytes(this.spentHashes[0]).bytes(this.spentHashes[1]).bytes(sequences);
    }
    if (mode === Sighash.ALL) preimage.bytes(outputs);
    preimage.u8((leafHash ? 2 : 0) + (annex ? 1 : 0));
    if (allInputs) preimage.u32(index);
    else {
      const input = tx.inputs[index];
      writeOutput(preimage.bytes(input.prevHash).u32(input.prevIndex), this.spent[index]).u32(input.sequence);
    }
    if (annex) {
      if (this.annexHash?.annex !== annex)
        this.annexHash = { annex, hash: sha256(list.reset().varBytes(annex).finish()) };
      preimage.bytes(this.annexHash.hash);
    }
    if (mode === Sighash.SINGLE) preimage.bytes(this.hashOfOutput(index));
    if (leafHash)
      preimage
        .bytes(leafHash)
        .u8(0)
        .u32(commitments.codeSeparator ?? 0xffffffff);
    return taggedHash("TapSighash", preimage.finish());
  }

  private rawOutputs(): Uint8Array {
    return this.tx.raw.subarray(this.tx.outputsStart, this.tx.outputsEnd);
  }

  private hashOfOutput(index: number): Uint8Array {
    if (this.outputHash?.index !== index) {
      this.outputHash = { index, hash: sha256(writeOutput(list.reset(), this.tx.outputs[index]).finish()) };
    }
    return this.outputHash.hash;
  }

  private sharedHashes(): Uint8Array[] {
    this.single ??= [
      hashEach(this.tx.inputs, (input) => list.bytes(input.prevHash).u32(input.prevIndex)),
      hashEach(this.tx.inputs, (input) => list.u32(input.sequence)),
      sha256(this.rawOutputs()),
    ];
    return this.single;
  }

  private withBlankScripts(): Uint8Array {
    if (!this.blanked) {
      const { version, inputs, outputs, lockTime, strippedSize } = this.tx;
      const writer = new ByteWriter(strippedSize).u32(version).compactSize(inputs.length);
      for (const input of inputs) writer.bytes(input.prevHash).u32(input.prevIndex).u8(0).u32(input.sequence);
      this.blanked = writer.compactSize(outputs.length).bytes(this.rawOutputs()).u32(lockTime).finish();
    }
    return this.blanked;
  }
}

function hashEach<Item>(items: readonly Item[], write: (item: Item) => void): Uint8Array {
  list.reset();
  for (const item of items) write(item);
  return sha256(list.finish());
}
