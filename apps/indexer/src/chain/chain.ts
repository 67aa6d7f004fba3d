import { availableParallelism } from "node:os";
import {
  type Block,
  type BlockHash,
  type ChainCoin,
  type ChainEntry,
  forkPoint,
  type Header,
  type HeaderTree,
  type Network,
  type Outpoint,
  pathFrom,
  type Rejection,
} from "@assay/core";
import type { Kernel } from "@assay/core/crypto/kernel-records";
import { enableNativeCrypto } from "@assay/core/native";
import type { ChainStore } from "@assay/db";
import { requireHistory } from "@assay/db/snapshot/history";
import type { ScriptAdders } from "@assay/db/write/script-deltas";
import { CoinCache } from "../coins/coin-cache.ts";
import { CoinView } from "../coins/coin-view.ts";
import { indexFilters } from "../filters/filter-index.ts";
import { ScriptPool } from "../scripts/script-pool.ts";
import { mayUseKernel, type SignatureChoice } from "../scripts/script-rules.ts";
import { onIdlest } from "../threads/thread.ts";
import { ActiveChain } from "./active-chain.ts";
import { type Assumptions, isAssumedValid } from "./assume-valid.ts";
import { Bodies, type BodySource } from "./bodies.ts";
import { invalidateBlock, reconsiderBlock, submitBlock } from "./commands.ts";
import { ChainEvents, type ChainListener, type TipFollower } from "./events.ts";
import { batchBytesFor } from "./pipeline.ts";
import { SideBlocks } from "./side-blocks.ts";
import { readStoredTree, type StoredTree } from "./stored-tree.ts";
import { BlockFailure, TryAgain, Validator } from "./validator.ts";

export interface ChainOptions extends Assumptions {
  /** Threads for blocks and scripts. With 0 all runs on this one. */
  readonly workers?: number | undefined;
  /** Whether the signature kernel may be used. It may by default. */
  readonly signatures?: SignatureChoice | undefined;
  /** With no workers: a kernel to use in place of the built one. */
  readonly kernel?: Kernel | undefined;
  readonly coinCacheBytes?: number | undefined;
  /** Unix seconds. */
  readonly now?: () => number;
  /** Makes `activate` commit what it has and return. */
  readonly signal?: AbortSignal | undefined;
  /** Keeps BIP158 filters and their headers. */
  readonly indexFilters?: boolean | undefined;
  readonly batchBytes?: number | undefined;
  readonly batchMilliseconds?: number | undefined;
  /** The least that `expect` treats as worth a bulk load. */
  readonly bulkBytes?: number | undefined;
  /** Hears of each header that `acceptHeader` lets through. */
  onHeader?(entry: ChainEntry, header: Header): void;
}

export const DEFAULT_COIN_CACHE_MB = 450;

/**
 * The chain in one database: which blocks are known, which is the tip, and why the others are not.
 * A source gives it headers and offers bodies, then calls `activate` or `follow`. Make one such call at a time.
 * After a lost connection the database may be ahead of this object: close it and open another.
 */
export class Chain {
  readonly store: ChainStore;
  readonly tree: HeaderTree;
  readonly scripts: ScriptPool;
  readonly now: () => number;
  private readonly options: ChainOptions;
  private readonly events = new ChainEvents();
  private readonly cache: CoinCache;
  private readonly bodies: Bodies;
  private readonly active: ActiveChain;
  private readonly sideBlocks: SideBlocks;
  private headerHeight = -1;

  static async open(store: ChainStore, options: ChainOptions = {}): Promise<Chain> {
    enableNativeCrypto();
    const chain = new Chain(store, await readStoredTree(store), options);
    if (options.indexFilters) await indexFilters(chain, { signal: options.signal });
    return chain;
  }

  private constructor(store: ChainStore, { tree, tip, totals }: StoredTree, options: ChainOptions) {
    this.store = store;
    this.tree = tree;
    this.options = options;
    this.now = options.now ?? (() => Math.floor(Date.now() / 1000));
    this.scripts = new ScriptPool(options.workers ?? availableParallelism(), options.kernel);
    this.cache = new CoinCache(options.coinCacheBytes ?? DEFAULT_COIN_CACHE_MB * 2 ** 20);
    this.bodies = new Bodies(tree, store);
    const { cache, events, bodies } = this;
    const validator = new Validator({
      network: store.network,
      scripts: this.scripts,
      isAssumedValid: (entry) => isAssumedValid(entry, tree, store.network, options),
      isVerified(tx, flags) {
        for (const follower of events.followers) if (follower.isVerified?.(tx, flags)) return true;
        return false;
      },
      mayUseKernel: (entry) =>
        options.signatures !== "libsecp256k1" && mayUseKernel(entry, tree.bestHeader(), store.network),
    });
    const { threads } = this.scripts;
    const { signal, batchMilliseconds } = options;
    const batchBytes = (): number => options.batchBytes ?? batchBytesFor(threads.length, !store.indexed);
    const load = (entry: ChainEntry): Promise<Uint8Array> => bodies.load(entry);
    const parts = { store, cache, validator, threads, events, signal, batchBytes, batchMilliseconds, load };
    this.active = new ActiveChain(parts, tip, totals);
    this.sideBlocks = new SideBlocks({ store, tree, bodies, active: this.active, validator, events });
    this.attach({
      committing: async () => {
        const height = tree.bestHeader().height;
        if (height !== this.headerHeight) await store.recordHeaderHeight(height);
        this.headerHeight = height;
      },
    });
    this.subscribe((event) => {
      if (event.type === "tip") for (const entry of pathFrom(event.fork, event.to)) bodies.stored(entry);
    });
  }

  get network(): Network {
    return this.store.network;
  }

  get tip(): ChainEntry {
    return this.active.tip;
  }

  /** Closes the store too. */
  async close(): Promise<void> {
    await Promise.all([this.scripts.close(), this.store.close()]);
  }

  /** Returns the way to stop. */
  subscribe(listener: ChainListener): () => void {
    return this.events.subscribe(listener);
  }

  attach(follower: TipFollower): void {
    this.events.followers.add(follower);
  }

  detach(follower: TipFollower): void {
    this.events.followers.delete(follower);
  }

  /** Throws `Rejection`, and stores nothing. */
  acceptHeader(header: Header): ChainEntry {
    const entry = this.tree.accept(header, this.now());
    this.options.onHeader?.(entry, header);
    return entry;
  }

  offer(entry: ChainEntry, source: BodySource): void {
    this.bodies.offer(entry, source);
  }

  /** Whether the body is offered but not yet stored. */
  isOffered(entry: ChainEntry): boolean {
    return this.bodies.isUnstored(entry);
  }

  /** Forgets every offered body that has not been stored, as when their source has gone. */
  withdrawOffers(): void {
    for (const entry of this.bodies.unstored().reverse()) this.bodies.withdraw(entry);
  }

  /** The unspent coin at each outpoint, as committed. */
  coins(outpoints: readonly Outpoint[]): Promise<(ChainCoin | undefined)[]> {
    return new CoinView(this.cache, (misses) => this.store.findCoins(misses)).peek(outpoints);
  }

  /** Says how many bytes of blocks are about to arrive. If they dwarf what is stored, a bulk load begins. */
  async expect(bytes: number): Promise<void> {
    const stored = this.active.storedBytes;
    if (bytes >= (this.options.bulkBytes ?? 8_000_000) && bytes > 2 * stored) await this.store.beginBulkLoad();
  }

  /** Ends a bulk load, if one is under way. Call it whenever the source has nothing more. */
  buildIndexes(): Promise<void> {
    const { threads } = this.scripts;
    const adders: ScriptAdders = {
      count: threads.length,
      scriptRows: (deltas, network) =>
        onIdlest(threads, deltas.length, (thread) => thread.run("scriptRows", [deltas, network])),
    };
    return this.store.finishBulkLoad(
      availableParallelism(),
      (done, of) => this.events.emit({ type: "indexing", done, of }),
      this.options.signal,
      threads.length > 0 ? adders : undefined,
    );
  }

  /** Moves to the valid chain with the most work. */
  activate(): Promise<void> {
    return this.moveTo(() => this.tree.best());
  }

  /** Moves to `target`, even if that chain is shorter. Short of it, it moves only to gain work. */
  follow(target: ChainEntry): Promise<void> {
    return this.moveTo(() => {
      const usable = this.tree.lastUsable(target);
      if (usable === target || usable.chainwork > this.tip.chainwork) return usable;
      return this.tree.lastUsable(this.tip);
    });
  }

  private async moveTo(goal: () => ChainEntry): Promise<void> {
    for (let target = goal(); target !== this.tip && !this.options.signal?.aborted; target = goal()) {
      const fork = forkPoint(this.tip, target);
      requireHistory(this.store.historyFrom, fork.height);
      // Disconnecting blocks needs the indexes.
      if (fork !== this.tip) await this.buildIndexes();
      try {
        await this.active.advanceTowards(target);
      } catch (error) {
        if (error instanceof BlockFailure) await this.sideBlocks.reject(error);
        else if (!(error instanceof TryAgain)) throw error;
      }
    }
  }

  /** Gives a full verdict on a losing branch that starts at the tip, without connecting it. */
  validateBranch(leaf: ChainEntry): Promise<void> {
    return this.sideBlocks.validateBranch(leaf);
  }

  /** Stores every offered body that is not in the active chain, after the checks that need no coins. */
  storeSideBlocks(): Promise<void> {
    return this.sideBlocks.storeOffered();
  }

  /** Keeps a record of a block that was turned away before it joined the tree. The record has no say in later verdicts. */
  recordRefusal(header: Header, rejection: Rejection, block?: Block): Promise<void> {
    return this.sideBlocks.recordRefusal(header, rejection, block);
  }

  /**
   * Offers one block, as Core's `submitblock` does, and answers as it does: `accepted`, `inconclusive` (kept on a side
   * branch), `duplicate`, `undecodable`, or the reject reason.
   */
  submit(raw: Uint8Array): Promise<string> {
    return submitBlock(this, raw);
  }

  /** As Core's `invalidateblock`. */
  invalidate(hash: BlockHash): Promise<void> {
    return invalidateBlock(this, hash);
  }

  /** As Core's `reconsiderblock`. A block that really is invalid is marked again if its branch would win. */
  reconsider(hash: BlockHash): Promise<void> {
    return reconsiderBlock(this, hash);
  }
}
