import { availableParallelism } from "node:os";
import {
  type Block,
  type BlockHash,
  type ChainCoin,
  type ChainEntry,
  checkBlock,
  DecodeError,
  decodeBlock,
  decodeHeader,
  descendsFrom,
  forkPoint,
  type Header,
  HeaderTree,
  isMutated,
  type Network,
  type Outpoint,
  pathFrom,
  Rejection,
  UserError,
} from "@assay/core";
import { enableNativeCrypto } from "@assay/core/native";
import {
  type ChainStore,
  type ChainTotals,
  markSideBlocks,
  type Queryable,
  readStatus,
  type SideStatus,
  saveSideBlock,
  storedHeaders,
} from "@assay/db";
import { CoinCache } from "../coins/coin-cache.ts";
import { CoinView } from "../coins/coin-view.ts";
import { indexFilters } from "../filters/filter-index.ts";
import { ScriptPool } from "../scripts/script-pool.ts";
import { Bodies, type BodySource } from "./bodies.ts";
import type { ChainListener, RejectedBlock } from "./listener.ts";
import { Mover } from "./mover.ts";
import { BlockFailure, TryAgain, Validator } from "./validator.ts";

export interface ChainOptions {
  /** Threads for scripts. With 0 they run on this one. */
  readonly workers?: number | undefined;
  readonly coinCacheBytes?: number | undefined;
  /** Scripts are skipped in this block and its ancestors, once its header is known. */
  readonly assumeValid?: BlockHash | undefined;
  /** Unix seconds. */
  readonly now?: () => number;
  /** Makes `activate` commit what it has and return. */
  readonly signal?: AbortSignal | undefined;
  /** Keeps BIP158 filters and their headers. */
  readonly indexFilters?: boolean | undefined;
  readonly batchBytes?: number | undefined;
  /** The least that `expect` treats as worth a bulk load. */
  readonly bulkBytes?: number | undefined;
}

export const DEFAULT_COIN_CACHE_MB = 450;
/** The reason on a block that an operator invalidated. */
export const INVALIDATED = "invalidated";
/** Beyond this far above the tip, only the headers of an invalid branch are stored. */
const INVALID_BODIES_KEPT = 288;

/**
 * The chain in one database: which blocks are known, which is the tip, and why the others are not.
 * A source gives it headers and offers bodies, then calls `activate` or `follow`. Make one such call at a time.
 * After a lost connection the database may be ahead of this object: close it and open another.
 */
export class Chain {
  readonly store: ChainStore;
  readonly tree: HeaderTree;
  readonly scripts: ScriptPool;
  readonly listeners = new Set<ChainListener>();
  readonly now: () => number;
  private readonly options: ChainOptions;
  private readonly cache: CoinCache;
  private readonly bodies: Bodies;
  private readonly validator: Validator;
  private readonly mover: Mover;
  /** Unstored blocks that proved valid without being connected. */
  private readonly rehearsed = new Set<ChainEntry>();
  private headerHeight = -1;

  static async open(store: ChainStore, options: ChainOptions = {}): Promise<Chain> {
    enableNativeCrypto();
    const tree = new HeaderTree(store.network);
    for await (const page of storedHeaders(store.sql)) {
      for (const { header, side } of page) {
        const parent = tree.get(header.prevHash);
        if (!parent) continue;
        const entry = tree.restore(header, parent);
        if (side?.status === "invalid" && !entry.invalid) tree.invalidate(entry, side.reason ?? INVALIDATED);
        if (!side || side.hasBody) tree.addBody(entry);
      }
    }
    const status = await readStatus(store.sql);
    const tip = tree.get(status.tip);
    if (!tip) throw new UserError('The stored blocks do not form a chain. Run "assay audit" to see what is damaged.');
    const chain = new Chain(store, tree, tip, status, options);
    if (options.indexFilters) await indexFilters(chain, { signal: options.signal });
    return chain;
  }

  private constructor(
    store: ChainStore,
    tree: HeaderTree,
    tip: ChainEntry,
    totals: ChainTotals,
    options: ChainOptions,
  ) {
    this.store = store;
    this.tree = tree;
    this.options = options;
    this.now = options.now ?? (() => Math.floor(Date.now() / 1000));
    this.scripts = new ScriptPool(options.workers ?? availableParallelism());
    this.cache = new CoinCache(options.coinCacheBytes ?? DEFAULT_COIN_CACHE_MB * 2 ** 20);
    this.bodies = new Bodies(tree, store);
    const { cache, listeners, bodies } = this;
    this.validator = new Validator({
      network: store.network,
      scripts: this.scripts,
      isAssumedValid(entry) {
        const assumed = options.assumeValid && tree.get(options.assumeValid);
        return assumed !== undefined && descendsFrom(assumed, entry);
      },
      isVerified(tx, flags) {
        for (const listener of listeners) if (listener.isVerified?.(tx, flags)) return true;
        return false;
      },
    });
    const { signal, batchBytes = 16_000_000 } = options;
    const load = (entry: ChainEntry): Promise<Uint8Array> => bodies.load(entry);
    this.mover = new Mover(
      { store, cache, validator: this.validator, listeners, signal, batchBytes, load },
      tip,
      totals,
    );
    listeners.add({
      committing: async () => {
        const height = tree.bestHeader().height;
        if (height !== this.headerHeight) await store.recordHeaderHeight(height);
        this.headerHeight = height;
      },
      committed({ fork, to }) {
        for (const entry of pathFrom(fork, to)) bodies.stored(entry);
      },
    });
  }

  get network(): Network {
    return this.store.network;
  }

  get tip(): ChainEntry {
    return this.mover.tip;
  }

  /** Closes the store too. */
  async close(): Promise<void> {
    await Promise.all([this.scripts.close(), this.store.close()]);
  }

  /** Throws `Rejection`, and stores nothing. */
  acceptHeader(header: Header): ChainEntry {
    return this.tree.accept(header, this.now());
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
    const stored = this.mover.txCount * 400;
    if (bytes >= (this.options.bulkBytes ?? 8_000_000) && bytes > 2 * stored) await this.store.beginBulkLoad();
  }

  /** Ends a bulk load, if one is under way. Call it whenever the source has nothing more. */
  buildIndexes(): Promise<void> {
    return this.store.finishBulkLoad(
      availableParallelism(),
      (done, of) => {
        for (const listener of this.listeners) listener.buildingIndexes?.(done, of);
      },
      this.options.signal,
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
      // Undoing blocks needs the indexes.
      if (forkPoint(this.tip, target) !== this.tip) await this.buildIndexes();
      try {
        await this.mover.advanceTowards(target);
      } catch (error) {
        if (error instanceof BlockFailure) await this.condemn(error);
        else if (!(error instanceof TryAgain)) throw error;
      }
    }
  }

  /** Gives a full verdict on a losing branch that starts at the tip, without connecting it. */
  async rehearse(leaf: ChainEntry): Promise<void> {
    const { valid, failure } = await this.mover.rehearse(leaf);
    for (const entry of valid) this.rehearsed.add(entry);
    if (failure) await this.condemn(failure);
  }

  /** Stores every offered body that is not in the active chain, after the checks that need no coins. */
  async shelve(): Promise<void> {
    for (const entry of this.bodies.unstored()) {
      while (this.bodies.isUnstored(entry)) {
        const raw = await this.bodies.load(entry);
        try {
          const { block } = await this.validator.checkBody(entry, raw);
          await this.save(
            entry,
            block,
            entry.invalid ? "invalid" : this.rehearsed.delete(entry) ? "stale" : "unconnected",
          );
        } catch (error) {
          if (!(error instanceof BlockFailure)) throw error;
          await this.condemn(error);
        }
      }
    }
  }

  private async save(
    entry: ChainEntry,
    { header, raw }: Block,
    status: SideStatus,
    also: readonly ChainEntry[] = [],
  ): Promise<void> {
    const keep = entry.invalid !== "bad-prevblk" || entry.height <= this.tip.height + INVALID_BODIES_KEPT;
    const { height, chainwork, invalid: reason } = entry;
    await this.store.transaction(async (sql) => {
      await saveSideBlock(sql, { header, height, chainwork, status, reason, raw: keep ? raw : undefined });
      await markSideBlocks(
        sql,
        also.map(({ hash }) => hash),
        "invalid",
        "bad-prevblk",
      );
    });
    if (keep) this.bodies.stored(entry);
    else this.bodies.withdraw(entry);
  }

  private async condemn({ entry, reason, block }: BlockFailure): Promise<void> {
    if (block) {
      const descendants = this.tree.invalidate(entry, reason).filter((each) => each !== entry);
      this.tree.addBody(entry);
      await this.save(entry, block, "invalid", descendants);
    } else this.bodies.discardCopy(entry);
    this.announce({ hash: entry.hash, reason, provisional: !block });
  }

  private announce(rejected: RejectedBlock): void {
    for (const listener of this.listeners) listener.rejected?.(rejected);
  }

  /** Keeps a record of a block that was turned away before it joined the tree. The record has no say in later verdicts. */
  async recordRefusal(header: Header, { code, reason }: Rejection, block?: Block): Promise<void> {
    if (code === "prev-blk-not-found" || code === "duplicate-invalid") return;
    const mutated = block !== undefined && isMutated(block, code);
    if (!this.tree.get(header.hash) && !mutated) {
      const height = this.tree.get(header.prevHash)?.height;
      const row = {
        header,
        height: height === undefined ? height : height + 1,
        chainwork: undefined,
        reason,
        raw: block?.raw,
      };
      await this.store.transaction((sql) => saveSideBlock(sql, { ...row, status: "refused" }));
    }
    this.announce({ hash: header.hash, reason, provisional: mutated || code === "time-too-new" });
  }

  /**
   * Offers one block, as Core's `submitblock` does, and answers as it does: `accepted`, `inconclusive` (kept on a side
   * branch), `duplicate`, `undecodable`, or the reject reason.
   */
  async submit(raw: Uint8Array): Promise<string> {
    let block: Block | undefined;
    let entry: ChainEntry;
    try {
      block = decodeBlock(raw);
      checkBlock(block, this.network);
      entry = this.acceptHeader(block.header);
    } catch (error) {
      if (error instanceof DecodeError) return "undecodable";
      if (!(error instanceof Rejection)) throw error;
      await this.recordRefusal(decodeHeader(raw), error, block);
      return error.reason;
    }
    if (this.tree.hasBody(entry)) return "duplicate";

    let verdict: string | undefined;
    let tried = false;
    const listener: ChainListener = {
      validated(each) {
        tried ||= each.entry === entry;
      },
      rejected({ hash, reason }) {
        if (hash === entry.hash) verdict ??= reason;
      },
    };
    this.listeners.add(listener);
    try {
      this.offer(entry, { load: async () => raw });
      // A block that does not extend the tip is checked and stored first, so that it cannot be lost to a failed reorg.
      if (entry.parent !== this.tip) await this.shelve();
      await this.activate();
      await this.shelve();
    } finally {
      this.listeners.delete(listener);
    }
    // A block that passed during a reorg is accepted even if a descendant then failed and the old tip stayed.
    return verdict ?? (tried && !entry.invalid ? "accepted" : "inconclusive");
  }

  /** As Core's `invalidateblock`. */
  async invalidate(hash: BlockHash): Promise<void> {
    const entry = this.known(hash);
    if (!entry.parent) throw new UserError("The genesis block cannot be invalidated.");
    const changed = this.tree.invalidate(entry, INVALIDATED);
    // The marks commit with the reorg that moves the blocks aside, so that a kill cannot leave one without the other.
    const mark = async (sql: Queryable): Promise<void> => {
      await markSideBlocks(
        sql,
        changed.map((each) => each.hash),
        "invalid",
        "bad-prevblk",
      );
      if (changed.includes(entry)) await markSideBlocks(sql, [hash], "invalid", INVALIDATED);
    };
    const listener = { committing: mark };
    this.listeners.add(listener);
    try {
      await this.store.transaction(mark);
      await this.activate();
    } finally {
      this.listeners.delete(listener);
    }
  }

  /** As Core's `reconsiderblock`. A block that really is invalid is marked again if its branch would win. */
  async reconsider(hash: BlockHash): Promise<void> {
    const changed = this.tree.reconsider(this.known(hash));
    await this.store.transaction((sql) =>
      markSideBlocks(
        sql,
        changed.map((each) => each.hash),
        "unconnected",
      ),
    );
    await this.activate();
  }

  private known(hash: BlockHash): ChainEntry {
    const entry = this.tree.get(hash);
    if (!entry) throw new UserError(`Block ${hash} is not in this database. Check the hash and the --data-dir.`);
    return entry;
  }
}
