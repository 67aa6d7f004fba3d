/** The envelope of the version 1 transport: magic, command, length and checksum. */

import { NETWORKS } from "../consensus/networks.ts";
import { hash256 } from "../crypto/hashing.ts";
import { DecodeError, readUint32, utf8 } from "../encoding/bytes.ts";
import { ByteWriter } from "../encoding/writer.ts";
import { decodePayload, encodePayload, MAX_PAYLOAD, type Message, PAYLOAD_LIMITS } from "./messages.ts";

const ENVELOPE_SIZE = 24;
const COMMAND_SIZE = 12;

export function frame(magic: number, command: string, payload: Uint8Array): Uint8Array {
  const name = new Uint8Array(COMMAND_SIZE);
  name.set(utf8(command));
  const writer = new ByteWriter(ENVELOPE_SIZE + payload.length).u32(magic).bytes(name).u32(payload.length);
  return writer.bytes(hash256(payload).subarray(0, 4)).bytes(payload).finish();
}

export function encodeMessage(magic: number, message: Message): Uint8Array {
  return frame(magic, message.command, encodePayload(message));
}

/** Cuts a stream of bytes into messages. A length is checked against its command's limit before any payload is held. */
export class MessageReader {
  private readonly magic: number;
  private readonly envelope = new Uint8Array(ENVELOPE_SIZE);
  /** The envelope, or the payload that follows it. */
  private filling: Uint8Array = this.envelope;
  private filled = 0;
  private command = "";

  constructor(magic: number) {
    this.magic = magic;
  }

  /** The known messages that this chunk completes. After a `DecodeError` the stream is of no further use. */
  *read(chunk: Uint8Array): Generator<Message> {
    for (let at = 0; ; ) {
      const part = chunk.subarray(at, at + this.filling.length - this.filled);
      this.filling.set(part, this.filled);
      this.filled += part.length;
      at += part.length;
      if (this.filled < this.filling.length) return;

      const complete = this.filling;
      this.filled = 0;
      this.filling = complete === this.envelope ? new Uint8Array(this.openEnvelope()) : this.envelope;
      const message = complete === this.envelope ? undefined : this.decode(complete);
      if (message) yield message;
    }
  }

  /** Returns the payload's length. */
  private openEnvelope(): number {
    const magic = readUint32(this.envelope, 0);
    if (magic !== this.magic) {
      const other = Object.values(NETWORKS).find((network) => network.magic === magic);
      throw new DecodeError(other ? `a message is for ${other.name}` : "the bytes are not a message of this network");
    }
    this.command = String.fromCharCode(...this.envelope.subarray(4, 4 + COMMAND_SIZE)).replace(/\0+$/, "");
    if (!/^[ -~]*$/.test(this.command)) throw new DecodeError("a message's command is not text");
    const length = readUint32(this.envelope, 16);
    const limit = PAYLOAD_LIMITS.get(this.command) ?? MAX_PAYLOAD;
    if (length > limit) throw new DecodeError(`"${this.command}" has ${length} bytes, and the limit is ${limit}`);
    return length;
  }

  private decode(payload: Uint8Array): Message | undefined {
    if (readUint32(hash256(payload), 0) !== readUint32(this.envelope, 20)) {
      throw new DecodeError(`"${this.command}" has a wrong checksum`);
    }
    return decodePayload(this.command, payload);
  }
}
