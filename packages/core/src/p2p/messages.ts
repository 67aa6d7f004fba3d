/** The payloads of the peer-to-peer messages that a node which only dials out needs. */
import { HEADER_SIZE, type Header, readHeader } from "../encoding/block.ts";
import { DecodeError, EMPTY, utf8 } from "../encoding/bytes.ts";
import { type BlockHash, displayHash, toBlockHash, wireHash, ZERO_HASH } from "../encoding/ids.ts";
import { ByteReader } from "../encoding/reader.ts";
import { ByteWriter } from "../encoding/writer.ts";
import { type GossipedAddress, readAddress, readAddressV2, writeAddress } from "./addresses.ts";

/** BIP339. */
export const PROTOCOL_VERSION = 70_016;
export const MAX_HEADERS = 2000;
export const MAX_INVENTORY = 50_000;
const MAX_LOCATOR = 101;
const MAX_ADDRESSES = 1000;
const MAX_USER_AGENT = 256;
/** Services, IP address and port, twice. Nobody relies on them. */
const VERSION_ADDRESSES = 52;

export const Service = { NETWORK: 1, BLOOM: 4, WITNESS: 8, NETWORK_LIMITED: 1024 } as const;
export const InventoryType = { TX: 1, BLOCK: 2, WTX: 5, WITNESS_TX: 0x40000001, WITNESS_BLOCK: 0x40000002 } as const;

export interface InventoryItem {
  readonly type: number;
  /** In display order. */
  readonly hash: string;
}

export interface Version {
  readonly command: "version";
  readonly version: number;
  readonly services: number;
  readonly time: number;
  readonly nonce: Uint8Array;
  readonly userAgent: string;
  readonly height: number;
  /** Whether the sender wants to hear of transactions. */
  readonly relay: boolean;
}

export type Message =
  | Version
  | { readonly command: "verack" | "wtxidrelay" | "sendaddrv2" | "sendheaders" | "getaddr" | "mempool" }
  | { readonly command: "ping" | "pong"; readonly nonce: Uint8Array }
  | { readonly command: "addr"; readonly addresses: readonly GossipedAddress[] }
  | { readonly command: "inv" | "getdata" | "notfound"; readonly items: readonly InventoryItem[] }
  | { readonly command: "getheaders"; readonly locator: readonly BlockHash[]; readonly stop?: BlockHash | undefined }
  | { readonly command: "headers"; readonly headers: readonly Header[] }
  /** Left undecoded, since most of the cost of a block is in decoding it. */
  | { readonly command: "block" | "tx"; readonly raw: Uint8Array }
  /** BIP133. Satoshis for 1,000 virtual bytes. */
  | { readonly command: "feefilter"; readonly feeRate: number };

/** The most bytes that any payload may have. */
export const MAX_PAYLOAD = 4_000_000;

/** The most bytes that the payload of each known message may have. */
export const PAYLOAD_LIMITS: ReadonlyMap<string, number> = new Map([
  ["version", 1024],
  ...["verack", "wtxidrelay", "sendaddrv2", "sendheaders", "getaddr", "mempool"].map((name) => [name, 0] as const),
  ...["ping", "pong", "feefilter"].map((name) => [name, 8] as const),
  ...["inv", "getdata", "notfound"].map((name) => [name, 3 + MAX_INVENTORY * 36] as const),
  ["addr", 3 + MAX_ADDRESSES * 30],
  ["addrv2", 3 + MAX_ADDRESSES * 531],
  ["getheaders", 5 + (MAX_LOCATOR + 1) * 32],
  ["headers", 3 + MAX_HEADERS * (HEADER_SIZE + 1)],
  ["block", MAX_PAYLOAD],
  ["tx", MAX_PAYLOAD],
]);

function readList<Item>(reader: ByteReader, most: number, readItem: (reader: ByteReader) => Item): Item[] {
  const length = reader.count(1);
  if (length > most) throw new DecodeError(`a list has ${length} items, and the limit is ${most}`);
  return Array.from({ length }, () => readItem(reader));
}

function readVersion(reader: ByteReader): Version {
  const version = reader.u32() | 0;
  const services = reader.u32();
  reader.u32();
  const time = reader.i64();
  reader.bytes(VERSION_ADDRESSES);
  const nonce = reader.bytes(8);
  const agent = reader.varBytes();
  if (agent.length > MAX_USER_AGENT) throw new DecodeError("the user agent is too long");
  const userAgent = String.fromCharCode(...agent.filter((byte) => byte >= 32 && byte < 127));
  const height = reader.u32() | 0;
  const relay = reader.remaining === 0 || reader.u8() !== 0;
  return { command: "version", version, services, time, nonce, userAgent, height, relay };
}

function readHeaderAndCount(reader: ByteReader): Header {
  const header = readHeader(reader);
  reader.compactSize();
  return header;
}

/** Undefined for a command that we do not know. An `addrv2` comes back as an `addr`. Throws `DecodeError`. */
export function decodePayload(command: string, payload: Uint8Array): Message | undefined {
  const reader = new ByteReader(payload);
  switch (command) {
    case "version":
      return readVersion(reader);
    case "verack":
    case "wtxidrelay":
    case "sendaddrv2":
    case "sendheaders":
    case "getaddr":
    case "mempool":
      return { command };
    case "ping":
    case "pong":
      return { command, nonce: reader.bytes(8) };
    case "addr":
      return { command, addresses: readList(reader, MAX_ADDRESSES, readAddress) };
    case "addrv2":
      return { command: "addr", addresses: readList(reader, MAX_ADDRESSES, readAddressV2).filter((each) => !!each) };
    case "inv":
    case "getdata":
    case "notfound":
      return {
        command,
        items: readList(reader, MAX_INVENTORY, () => ({ type: reader.u32(), hash: displayHash(reader.bytes(32)) })),
      };
    case "getheaders": {
      reader.u32();
      const locator = readList(reader, MAX_LOCATOR, () => toBlockHash(reader.bytes(32)));
      const stop = reader.bytes(32);
      return { command, locator, stop: stop.some((byte) => byte !== 0) ? toBlockHash(stop) : undefined };
    }
    case "headers":
      return { command, headers: readList(reader, MAX_HEADERS, readHeaderAndCount) };
    case "block":
    case "tx":
      return { command, raw: payload };
    case "feefilter":
      return { command, feeRate: reader.i64() };
    default:
      return undefined;
  }
}

export function encodePayload(message: Message): Uint8Array {
  const writer = new ByteWriter();
  switch (message.command) {
    case "version":
      writer.u32(message.version).i64(message.services).i64(message.time).bytes(new Uint8Array(VERSION_ADDRESSES));
      writer.bytes(message.nonce).varBytes(utf8(message.userAgent)).u32(message.height).u8(Number(message.relay));
      return writer.finish();
    case "ping":
    case "pong":
      return message.nonce;
    case "addr":
      writer.compactSize(message.addresses.length);
      for (const address of message.addresses) writeAddress(writer, address);
      return writer.finish();
    case "inv":
    case "getdata":
    case "notfound":
      writer.compactSize(message.items.length);
      for (const { type, hash } of message.items) writer.u32(type).bytes(wireHash(hash));
      return writer.finish();
    case "getheaders":
      writer.u32(PROTOCOL_VERSION).compactSize(message.locator.length);
      for (const hash of message.locator) writer.bytes(wireHash(hash));
      return writer.bytes(message.stop ? wireHash(message.stop) : ZERO_HASH).finish();
    case "headers":
      writer.compactSize(message.headers.length);
      for (const header of message.headers) writer.bytes(header.raw).u8(0);
      return writer.finish();
    case "block":
    case "tx":
      return message.raw;
    case "feefilter":
      return writer.i64(message.feeRate).finish();
    default:
      return EMPTY;
  }
}
