import type { MerkleTree } from "../consensus/merkle.ts";
import type { SpendSummary } from "../consensus/spend-rules.ts";
import type { Coin } from "../consensus/transaction-rules.ts";
import type { Block } from "../encoding/block.ts";
import { ByteReader } from "../encoding/reader.ts";
import type { Transaction } from "../encoding/transaction.ts";
import { ByteWriter } from "../encoding/writer.ts";
import type { ChainEntry } from "./entry.ts";

/** A block holds at most 16,666 transactions, so 16 bits number them. */
export const POSITIONS_PER_BLOCK = 65_536;
/** The position of a transaction that is in no block. It is the genesis transaction's, which nothing can spend. */
export const UNCONFIRMED = 0;

/** A transaction's place in the chain as one number. */
export function txPosition(height: number, index: number): number {
  return height * POSITIONS_PER_BLOCK + index;
}

export function heightOf(position: number): number {
  return Math.floor(position / POSITIONS_PER_BLOCK);
}

export function indexOf(position: number): number {
  return position % POSITIONS_PER_BLOCK;
}

function isCoinbaseAt(position: number): boolean {
  return position !== UNCONFIRMED && indexOf(position) === 0;
}

/** Names an output. `prevHash` is in wire order; a `TxInput` is one. */
export interface Outpoint {
  readonly prevHash: Uint8Array;
  readonly prevIndex: number;
}

/** A coin that knows the position of the transaction that made it. */
export class ChainCoin implements Coin {
  readonly position: number;
  readonly value: number;
  readonly script: Uint8Array;

  constructor(position: number, value: number, script: Uint8Array) {
    this.position = position;
    this.value = value;
    this.script = script;
  }

  get height(): number {
    return heightOf(this.position);
  }

  get coinbase(): boolean {
    return isCoinbaseAt(this.position);
  }
}

export interface CoinAt extends Outpoint {
  readonly coin: ChainCoin;
}

/** The net change that some blocks make to the UTXO set. Removals apply first. Each can be read again. */
export interface CoinChanges {
  readonly removed: Iterable<CoinAt>;
  readonly added: Iterable<CoinAt>;
}

/** A block of the active chain with the coins it took out of the UTXO set: all that is needed to undo it. */
export interface BlockWithCoins {
  readonly height: number;
  readonly block: Block;
  /** By transaction and input. For a coinbase: the coins that it overwrote, which only the BIP30 exceptions do. */
  readonly spent: readonly (readonly ChainCoin[])[];
}

export interface ValidatedBlock extends BlockWithCoins, SpendSummary {
  readonly entry: ChainEntry;
  readonly tree: MerkleTree;
  /** False under an assumed-valid block. */
  readonly scriptsChecked: boolean;
}

/** Where the coin `spent[t][index]` of a `BlockWithCoins` was. */
export function spentOutpoint(tx: Transaction, index: number): Outpoint {
  return tx.isCoinbase ? { prevHash: tx.hash, prevIndex: index } : tx.inputs[index];
}

/** For each coin: its position and value as LEB128 numbers, then its script with a compact-size length. */
export function writeCoins(writer: ByteWriter, coins: readonly ChainCoin[]): ByteWriter {
  for (const coin of coins) writer.varint(coin.position).varint(coin.value).varBytes(coin.script);
  return writer;
}

export function encodeCoins(coins: readonly ChainCoin[]): Uint8Array {
  return writeCoins(new ByteWriter(), coins).finish();
}

/** Makes its script anew at each use, so that tens of thousands of them are small. */
class StoredCoin implements ChainCoin {
  readonly position: number;
  readonly value: number;
  private readonly reader: ByteReader;
  private readonly scriptAt: number;

  constructor(reader: ByteReader, rereader: ByteReader) {
    this.position = reader.varint();
    this.value = reader.varint();
    this.reader = rereader;
    this.scriptAt = reader.offset;
    reader.skip(reader.compactSize());
  }

  get script(): Uint8Array {
    return this.reader.seek(this.scriptAt).varBytes();
  }

  get height(): number {
    return heightOf(this.position);
  }

  get coinbase(): boolean {
    return isCoinbaseAt(this.position);
  }
}

export function decodeCoins(bytes: Uint8Array): ChainCoin[] {
  const reader = new ByteReader(bytes);
  const coins: ChainCoin[] = [];
  while (reader.remaining > 0) coins.push(new ChainCoin(reader.varint(), reader.varint(), reader.varBytes()));
  return coins;
}

/** To go with `decodeLeanTransaction`. */
export function decodeLeanCoins(bytes: Uint8Array): ChainCoin[] {
  const [reader, rereader] = [new ByteReader(bytes), new ByteReader(bytes)];
  const coins: ChainCoin[] = [];
  while (reader.remaining > 0) coins.push(new StoredCoin(reader, rereader));
  return coins;
}
