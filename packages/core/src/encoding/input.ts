import type { ByteReader } from "./reader.ts";

export interface TxInput {
  /** The funding transaction's hash, in wire order. */
  readonly prevHash: Uint8Array;
  readonly prevIndex: number;
  readonly script: Uint8Array;
  readonly sequence: number;
  readonly witness: readonly Uint8Array[];
}

const NO_WITNESS: readonly Uint8Array[] = [];

export function readWitness(reader: ByteReader): readonly Uint8Array[] {
  const count = reader.count(1);
  if (count === 0) return NO_WITNESS;
  const items = new Array<Uint8Array>(count);
  for (let i = 0; i < count; i++) items[i] = reader.varBytes();
  return items;
}

export class PlainInput implements TxInput {
  readonly prevHash: Uint8Array;
  readonly prevIndex: number;
  readonly script: Uint8Array;
  readonly sequence: number;
  witness = NO_WITNESS;

  constructor(reader: ByteReader) {
    this.prevHash = reader.bytes(32);
    this.prevIndex = reader.u32();
    this.script = reader.varBytes();
    this.sequence = reader.u32();
  }

  /** True if it has one. */
  takeWitness(reader: ByteReader): boolean {
    this.witness = readWitness(reader);
    return this.witness.length > 0;
  }
}

/** Reads its bytes at each use. With its views, a plain input is several times the size, which the collector has to copy. */
export class LeanInput implements TxInput {
  readonly prevIndex: number;
  /** 0 if it has no witness. */
  private witnessAt = 0;
  private readonly reader: ByteReader;
  private readonly start: number;
  private readonly signedSequence: number;

  constructor(reader: ByteReader, rereader: ByteReader) {
    this.reader = rereader;
    this.start = reader.skip(32);
    this.prevIndex = reader.u32();
    reader.skip(reader.compactSize());
    this.signedSequence = reader.u32() | 0;
  }

  get prevHash(): Uint8Array {
    return this.reader.seek(this.start).bytes(32);
  }

  get script(): Uint8Array {
    return this.reader.seek(this.start + 36).varBytes();
  }

  get sequence(): number {
    return this.signedSequence >>> 0;
  }

  get witness(): readonly Uint8Array[] {
    return this.witnessAt === 0 ? NO_WITNESS : readWitness(this.reader.seek(this.witnessAt));
  }

  takeWitness(reader: ByteReader): boolean {
    const start = reader.offset;
    const count = reader.count(1);
    for (let i = 0; i < count; i++) reader.skip(reader.compactSize());
    if (count > 0) this.witnessAt = start;
    return count > 0;
  }
}
