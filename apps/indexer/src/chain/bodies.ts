import type { ChainEntry, HeaderTree } from "@assay/core";
import { type ChainStore, loadSideBody } from "@assay/db";

/** Somewhere a block's bytes can be had: a file, a node, a peer, or memory. */
export interface BodySource {
  /** It may be called more than once. A failure stops `Chain.activate`, which keeps what it had connected. */
  load(): Promise<Uint8Array>;
}

/** Where the body of each block outside the active chain is. It keeps the tree's `hasBody` true to that. */
export class Bodies {
  private readonly tree: HeaderTree;
  private readonly store: ChainStore;
  /** Offered by a source and not yet stored. A body with no source here is in `side_blocks`. */
  private readonly offered = new Map<ChainEntry, BodySource>();
  /** Further copies, in case the first proves to be mutated. */
  private readonly spares = new Map<ChainEntry, BodySource[]>();

  constructor(tree: HeaderTree, store: ChainStore) {
    this.tree = tree;
    this.store = store;
  }

  offer(entry: ChainEntry, source: BodySource): void {
    if (this.offered.has(entry)) this.spares.set(entry, [...(this.spares.get(entry) ?? []), source]);
    else if (!this.tree.hasBody(entry)) this.offered.set(entry, source);
    this.tree.addBody(entry);
  }

  /** Parents come before their children if they were offered so. */
  unstored(): ChainEntry[] {
    return [...this.offered.keys()];
  }

  isUnstored(entry: ChainEntry): boolean {
    return this.offered.has(entry);
  }

  async load(entry: ChainEntry): Promise<Uint8Array> {
    // The writer's own connection may be busy, and a side block that is still needed is always committed.
    const raw = await (this.offered.get(entry)?.load() ?? loadSideBody(this.store.pool, entry.hash));
    if (!raw) throw new Error(`The body of block ${entry.hash} is missing from side_blocks.`);
    return raw;
  }

  /** The body is now in the database. */
  stored(entry: ChainEntry): void {
    this.offered.delete(entry);
    this.spares.delete(entry);
  }

  /** Moves on to the next copy, if there is one. */
  discardCopy(entry: ChainEntry): void {
    const next = this.spares.get(entry)?.shift();
    if (next) this.offered.set(entry, next);
    else this.withdraw(entry);
  }

  withdraw(entry: ChainEntry): void {
    this.stored(entry);
    this.tree.removeBody(entry);
  }
}
