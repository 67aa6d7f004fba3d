import { HEADER_SIZE, type Header, readHeader } from "../encoding/block.ts";
import { DecodeError } from "../encoding/bytes.ts";
import { ByteReader } from "../encoding/reader.ts";

/** Headers that lie back to back. */
export function decodeHeaders(bytes: Uint8Array): Header[] {
  if (bytes.length % HEADER_SIZE !== 0) throw new DecodeError("the last header is cut short");
  const reader = new ByteReader(bytes);
  return Array.from({ length: bytes.length / HEADER_SIZE }, () => readHeader(reader));
}
