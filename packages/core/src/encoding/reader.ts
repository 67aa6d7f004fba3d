import { DecodeError, EMPTY, readUint32 } from "./bytes.ts";

/** Reads Bitcoin's little-endian encoding. It is bounded by the bytes that remain, and returns views, not copies. */
export class ByteReader {
  readonly source: Uint8Array;
  offset: number;
  private readonly buffer: ArrayBufferLike;
  private readonly base: number;

  constructor(source: Uint8Array, offset = 0) {
    this.source = source;
    this.offset = offset;
    this.buffer = source.buffer;
    this.base = source.byteOffset;
  }

  get remaining(): number {
    return this.source.length - this.offset;
  }

  seek(offset: number): this {
    this.offset = offset;
    return this;
  }

  /** Returns where the bytes that it passed over start. */
  skip(length: number): number {
    const at = this.offset;
    if (length > this.source.length - at) throw new DecodeError("the data ends too early");
    this.offset = at + length;
    return at;
  }

  u8(): number {
    return this.source[this.skip(1)];
  }

  u16(): number {
    const at = this.skip(2);
    return this.source[at] | (this.source[at + 1] << 8);
  }

  u32(): number {
    return readUint32(this.source, this.skip(4));
  }

  /** Exact up to 2^53, which is four times all the money there can be. */
  i64(): number {
    const low = this.u32();
    return (this.u32() | 0) * 2 ** 32 + low;
  }

  compactSize(): number {
    const first = this.u8();
    if (first < 253) return first;
    const value = first === 253 ? this.u16() : first === 254 ? this.u32() : this.i64();
    if (value < (first === 253 ? 253 : first === 254 ? 2 ** 16 : 2 ** 32)) {
      throw new DecodeError("a length is not in its shortest form");
    }
    return value;
  }

  /** The length of a list whose items take at least `itemSize` bytes, so that no count can force an allocation. */
  count(itemSize: number): number {
    const count = this.compactSize();
    if (count * itemSize > this.remaining) throw new DecodeError("a list is longer than the data that remains");
    return count;
  }

  /** Unsigned LEB128. */
  varint(): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = this.u8();
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }

  bytes(length: number): Uint8Array {
    return length === 0 ? EMPTY : new Uint8Array(this.buffer, this.base + this.skip(length), length);
  }

  varBytes(): Uint8Array {
    return this.bytes(this.compactSize());
  }

  /** Everything read since `start`. */
  since(start: number): Uint8Array {
    return new Uint8Array(this.buffer, this.base + start, this.offset - start);
  }

  expectEnd(what: string): void {
    if (this.remaining > 0) throw new DecodeError(`${this.remaining} extra bytes follow the ${what}`);
  }
}
