import { type ChainEntry, medianTimePast } from "../chain/entry.ts";
import { bitsFromTarget, hasProofOfWork, targetFromBits, workFromBits } from "../consensus/difficulty.ts";
import { MAX_FUTURE_TIME } from "../consensus/header-rules.ts";
import type { Network, NetworkName } from "../consensus/networks.ts";
import { taggedHash } from "../crypto/hashing.ts";
import type { Header } from "../encoding/block.ts";
import { readUint32 } from "../encoding/bytes.ts";
import type { BlockHash } from "../encoding/ids.ts";
import { blockLocator } from "./locator.ts";

export interface PresyncSizes {
  /** One header in this many is committed to. */
  readonly period: number;
  /** A header is released once this many more have matched their commitments. */
  readonly buffer: number;
}

/** Bitcoin Core's. Each buffer spans over twenty commitments. */
const SIZES: Readonly<Record<NetworkName, PresyncSizes>> = {
  mainnet: { period: 641, buffer: 15_218 },
  testnet3: { period: 673, buffer: 14_460 },
  testnet4: { period: 606, buffer: 16_092 },
  signet: { period: 620, buffer: 15_724 },
  regtest: { period: 275, buffer: 7017 },
};

/** The rule that a block is later than the median of the last eleven allows no more. */
const MOST_BLOCKS_A_SECOND = 6;

export interface PresyncOptions {
  readonly network: Network;
  /** The last header of the peer's chain that is already stored. */
  readonly start: ChainEntry;
  readonly requiredWork: bigint;
  /** Random, and kept from the peer. */
  readonly salt: Uint8Array;
  /** Unix seconds. */
  readonly now: number;
  readonly sizes?: PresyncSizes | undefined;
}

/** The peer's headers are not one chain, or not the chain that it showed before. */
export class PresyncError extends Error {
  override readonly name = "PresyncError";
}

/** Without this check, a few lucky blocks that claim a high difficulty would be a cheap way to show work. */
function isPossibleRetarget(network: Network, height: number, before: number, bits: number): boolean {
  if (network.allowsMinDifficulty) return true;
  if (height % network.retargetInterval !== 0) return bits === before;
  const rounded = (target: bigint): bigint =>
    targetFromBits(bitsFromTarget(target > network.powLimit ? network.powLimit : target));
  const [old, target] = [targetFromBits(before), targetFromBits(bits)];
  return target <= rounded(old * 4n) && target >= rounded(old / 4n);
}

type Position = Pick<ChainEntry, "hash" | "height" | "bits" | "chainwork">;

/**
 * Low-work headers cost nothing to make, so a chain is downloaded twice. The first pass adds up its work and keeps one
 * salted bit for every few hundred headers. If the work suffices, the second pass releases the headers to be stored,
 * each once enough of those after it have matched the bits to show that this is the same chain.
 */
export class Presync {
  phase: "measuring" | "redownloading" | "done" = "measuring";
  private readonly options: PresyncOptions;
  private readonly sizes: PresyncSizes;
  private readonly offset: number;
  private readonly mostHeight: number;
  private readonly commitments: number[] = [];
  private checked = 0;
  private held: Header[] = [];
  private at: Position;
  private lastWork = { bits: 0, work: 0n };

  constructor(options: PresyncOptions) {
    const { network, start, salt, now } = options;
    this.options = options;
    this.sizes = options.sizes ?? SIZES[network.name];
    this.offset = readUint32(taggedHash("presync/offset", salt), 0) % this.sizes.period;
    this.mostHeight = start.height + MOST_BLOCKS_A_SECOND * (now + MAX_FUTURE_TIME - medianTimePast(start));
    this.at = start;
  }

  /** How far the current pass has come. */
  get height(): number {
    return this.at.height;
  }

  /** What the next headers must follow. */
  get lastHash(): BlockHash {
    return this.at.hash;
  }

  /** What to ask the peer for next. */
  locator(): BlockHash[] {
    return [this.at.hash, ...blockLocator(this.options.start)];
  }

  /** Takes the peer's next headers, and returns those that may now be stored. Throws `PresyncError`. */
  add(headers: readonly Header[]): Header[] {
    return this.phase === "measuring" ? this.measure(headers) : this.redownload(headers);
  }

  private measure(headers: readonly Header[]): Header[] {
    for (const header of headers) {
      this.advance(header);
      if (this.at.height > this.mostHeight) throw new PresyncError("its chain is longer than time allows");
      if (this.isCommitted()) this.commitments.push(this.commitment(header));
    }
    if (this.at.chainwork >= this.options.requiredWork) {
      this.phase = "redownloading";
      this.at = this.options.start;
    }
    return [];
  }

  private redownload(headers: readonly Header[]): Header[] {
    for (const header of headers) {
      this.advance(header);
      if (this.at.chainwork >= this.options.requiredWork) this.phase = "done";
      else if (this.isCommitted() && this.commitments[this.checked++] !== this.commitment(header)) {
        throw new PresyncError("its headers differ from those that it sent before");
      }
      this.held.push(header);
    }
    return this.held.splice(0, this.held.length - (this.phase === "done" ? 0 : this.sizes.buffer));
  }

  private advance(header: Header): void {
    const { network } = this.options;
    const { hash, bits } = header;
    const height = this.at.height + 1;
    if (header.prevHash !== this.at.hash) throw new PresyncError("its headers do not form a chain");
    if (!hasProofOfWork(header, network)) throw new PresyncError("a header lacks its proof of work");
    if (!isPossibleRetarget(network, height, this.at.bits, bits)) {
      throw new PresyncError("its difficulty changes in a way that the rules forbid");
    }
    if (this.lastWork.bits !== bits) this.lastWork = { bits, work: workFromBits(bits) };
    this.at = { hash, height, bits, chainwork: this.at.chainwork + this.lastWork.work };
  }

  private isCommitted(): boolean {
    return this.at.height % this.sizes.period === this.offset;
  }

  private commitment(header: Header): number {
    return taggedHash("presync/commitment", this.options.salt, header.raw)[0] & 1;
  }
}
