import { hash256, hash256Parts } from "../crypto/hashing.ts";
import { DecodeError, equalBytes } from "./bytes.ts";
import { type Txid, toTxid, ZERO_HASH } from "./ids.ts";
import { LeanInput, PlainInput, type TxInput } from "./input.ts";
import { ByteReader } from "./reader.ts";
import { ByteWriter } from "./writer.ts";

export { readWitness, type TxInput } from "./input.ts";

export interface TxOutput {
  /** Satoshis. */
  readonly value: number;
  readonly script: Uint8Array;
}

export interface TransactionFields {
  /** Unsigned, as Core treats it. */
  readonly version: number;
  readonly inputs: readonly TxInput[];
  readonly outputs: readonly TxOutput[];
  readonly lockTime: number;
}

export const WITNESS_SCALE = 4;
export const SEQUENCE_FINAL = 0xffffffff;
export const NULL_INDEX = 0xffffffff;

/** A decoded transaction: views into its raw bytes. Make one with `decodeTransaction` or `buildTransaction`. */
export class Transaction implements TransactionFields {
  readonly version: number;
  readonly inputs: readonly TxInput[];
  readonly outputs: readonly TxOutput[];
  readonly lockTime: number;
  readonly raw: Uint8Array;
  readonly hasWitness: boolean;
  /** Where in `raw` the outputs lie, their count excluded. */
  readonly outputsStart: number;
  readonly outputsEnd: number;
  private cachedHash: Uint8Array | undefined = undefined;
  private cachedTxid: Txid | undefined = undefined;

  /** With a second reader of the same bytes, its inputs are as `decodeLeanTransaction` makes them. */
  constructor(reader: ByteReader, rereader?: ByteReader) {
    const start = reader.offset;
    this.version = reader.u32();
    let inputCount = reader.count(41);
    // BIP144: an empty input list is the marker of the witness form. A zero after it is an empty output list.
    const flag = inputCount === 0 ? reader.u8() : 0;
    if (flag > 1) throw new DecodeError("the transaction has an unknown serialization flag");
    this.hasWitness = flag === 1;
    const empty = inputCount === 0 && flag === 0;
    if (this.hasWitness) inputCount = reader.count(41);

    // Lists are made at their final length: one that is pushed to starts with room for 17.
    const inputs = new Array<LeanInput | PlainInput>(inputCount);
    for (let i = 0; i < inputCount; i++)
      inputs[i] = rereader ? new LeanInput(reader, rereader) : new PlainInput(reader);
    const outputCount = empty ? 0 : reader.count(9);
    this.outputsStart = reader.offset - start;
    const outputs = new Array<TxOutput>(outputCount);
    for (let i = 0; i < outputCount; i++) outputs[i] = readOutput(reader);
    this.outputsEnd = reader.offset - start;

    if (this.hasWitness) {
      let found = false;
      for (const input of inputs) found = input.takeWitness(reader) || found;
      if (!found) throw new DecodeError("the transaction is marked as having a witness, but has none");
    }
    this.inputs = inputs;
    this.outputs = outputs;
    this.lockTime = reader.u32();
    this.raw = reader.since(start);
  }

  /** The txid in wire order. */
  get hash(): Uint8Array {
    this.cachedHash ??= this.hasWitness ? hash256Parts(this.strippedParts()) : hash256(this.raw);
    return this.cachedHash;
  }

  get txid(): Txid {
    this.cachedTxid ??= toTxid(this.hash);
    return this.cachedTxid;
  }

  /** The wtxid in wire order. */
  get witnessHash(): Uint8Array {
    return this.hasWitness ? hash256(this.raw) : this.hash;
  }

  get size(): number {
    return this.raw.length;
  }

  get strippedSize(): number {
    return this.outputsEnd + (this.hasWitness ? 2 : 4);
  }

  get weight(): number {
    return this.strippedSize * (WITNESS_SCALE - 1) + this.raw.length;
  }

  get vsize(): number {
    return Math.ceil(this.weight / WITNESS_SCALE);
  }

  get isCoinbase(): boolean {
    return this.inputs.length === 1 && spendsNothing(this.inputs[0]);
  }

  private strippedParts(): Uint8Array[] {
    return [this.raw.subarray(0, 4), this.raw.subarray(6, this.outputsEnd), this.raw.subarray(-4)];
  }
}

export function spendsNothing(input: TxInput): boolean {
  return input.prevIndex === NULL_INDEX && equalBytes(input.prevHash, ZERO_HASH);
}

export function readOutput(reader: ByteReader): TxOutput {
  return { value: reader.i64(), script: reader.varBytes() };
}

export function writeOutput(writer: ByteWriter, output: TxOutput): ByteWriter {
  return writer.i64(output.value).varBytes(output.script);
}

export function writeWitness(writer: ByteWriter, witness: readonly Uint8Array[]): ByteWriter {
  writer.compactSize(witness.length);
  for (const item of witness) writer.varBytes(item);
  return writer;
}

export function decodeTransaction(raw: Uint8Array): Transaction {
  return readWhole(new ByteReader(raw));
}

/** For many inputs that are each read little. Their fields are getters, which `{ ...input }` leaves out. */
export function decodeLeanTransaction(raw: Uint8Array): Transaction {
  return readWhole(new ByteReader(raw), new ByteReader(raw));
}

function readWhole(reader: ByteReader, rereader?: ByteReader): Transaction {
  const tx = new Transaction(reader, rereader);
  reader.expectEnd("transaction");
  return tx;
}

export function encodeTransaction(tx: TransactionFields, options: { witness?: boolean } = {}): Uint8Array {
  const witness = options.witness !== false && tx.inputs.some((input) => input.witness.length > 0);
  const writer = new ByteWriter().u32(tx.version);
  if (witness) writer.u8(0).u8(1);
  writer.compactSize(tx.inputs.length);
  for (const input of tx.inputs) {
    writer.bytes(input.prevHash).u32(input.prevIndex).varBytes(input.script).u32(input.sequence);
  }
  writer.compactSize(tx.outputs.length);
  for (const output of tx.outputs) writeOutput(writer, output);
  if (witness) for (const input of tx.inputs) writeWitness(writer, input.witness);
  return writer.u32(tx.lockTime).finish();
}

export function buildTransaction(fields: TransactionFields): Transaction {
  return decodeTransaction(encodeTransaction(fields));
}

export function outputTotal(outputs: readonly TxOutput[]): number {
  let total = 0;
  for (const output of outputs) total += output.value;
  return total;
}
