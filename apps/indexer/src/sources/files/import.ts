import { setImmediate as nextTurn } from "node:timers/promises";
import { type BlockHash, type ChainEntry, forkPoint, type Header, Rejection } from "@assay/core";
import type { Chain } from "../../chain/chain.ts";
import type { HeaderSource } from "../../snapshot/headers.ts";
import { type BlkFile, type BlkRecord, scanBlkFile } from "./blk-file.ts";

export interface ImportResult {
  readonly height: number;
  readonly tip: BlockHash;
  readonly rejected: readonly { readonly hash: BlockHash; readonly reason: string }[];
  /** Blocks that could not be placed, because an ancestor never arrived. */
  readonly unconnected: number;
  /** Records whose bytes were not all there. */
  readonly cutOff: number;
  /** Where the records are that were rejected for their bytes alone, so that another copy may pass. */
  readonly damaged: readonly { readonly hash: BlockHash; readonly path: string; readonly offset: number }[];
}

export interface ImportOptions {
  readonly signal?: AbortSignal | undefined;
  onScan?(filesDone: number, files: number): void;
  /** Once the headers are read: the size of the blocks that are new. */
  onPlan?(bytes: number, height: number): void;
}

interface Found {
  readonly header: Header;
  readonly record: BlkRecord;
}

/** Places headers in the tree in whatever order they come, holding each until its parent is there. */
class Placement {
  /** A list, since a set would cost several times as much for each header. It may hold repeats. */
  readonly placed: ChainEntry[] = [];
  /** The record of each of those. */
  readonly records: BlkRecord[] = [];
  readonly rejected = new Map<BlockHash, string>();
  readonly damaged = new Map<BlockHash, BlkRecord>();
  readonly orphans = new Map<BlockHash, Found[]>();
  newBytes = 0;
  private readonly chain: Chain;

  constructor(chain: Chain) {
    this.chain = chain;
  }

  /** Returns the number of records that were cut off. */
  async scan(files: readonly BlkFile[], options: ImportOptions): Promise<number> {
    let cutOff = 0;
    for (const [done, file] of files.entries()) {
      options.onScan?.(done, files.length);
      for (const found of scanBlkFile(file, this.chain.network.magic)) {
        if (found === "cut off") cutOff++;
        else await this.add(found);
      }
      await nextTurn();
      options.signal?.throwIfAborted();
    }
    return cutOff;
  }

  private async add(first: Found): Promise<void> {
    const { chain, orphans, rejected } = this;
    const queue = [first];
    for (const found of queue) {
      const { header, record } = found;
      const placeable = chain.tree.get(header.hash) ?? chain.tree.get(header.prevHash);
      if (!placeable && !rejected.has(header.prevHash)) {
        orphans.set(header.prevHash, [...(orphans.get(header.prevHash) ?? []), found]);
        continue;
      }
      try {
        if (!placeable) throw new Rejection("bad-prevblk");
        const entry = chain.tree.get(header.hash) ?? chain.acceptHeader(header);
        if (!chain.tree.hasBody(entry)) this.newBytes += record.size;
        if (!entry.invalid) chain.offer(entry, record);
        this.placed.push(entry);
        this.records.push(record);
      } catch (error) {
        if (!(error instanceof Rejection)) throw error;
        rejected.set(header.hash, error.reason);
        if (error.code === "high-hash") this.damaged.set(header.hash, record);
        await chain.recordRefusal(header, error);
      }
      queue.push(...(orphans.get(header.hash) ?? []));
      orphans.delete(header.hash);
    }
  }
}

/**
 * Connects the best chain, pausing where a losing branch leaves it to validate that branch too. Core would have
 * connected such a branch while it led, so its invalid blocks must be found, but here no reorg is needed for that.
 */
async function connectAll(chain: Chain): Promise<void> {
  const { tree } = chain;
  const tried = new Set<ChainEntry>();
  for (;;) {
    const best = tree.best();
    const [branch] = tree
      .leaves()
      .map((tip) => tree.lastUsable(tip))
      .filter((leaf) => chain.isOffered(leaf) && !tried.has(leaf))
      .map((leaf) => ({ leaf, fork: forkPoint(leaf, best) }))
      .filter(({ leaf, fork }) => fork !== leaf && (fork === chain.tip || fork.chainwork > chain.tip.chainwork))
      .sort((a, b) => a.fork.height - b.fork.height);
    if (!branch) return chain.activate();
    await chain.follow(branch.fork);
    tried.add(branch.leaf);
    if (chain.tip === branch.fork) await chain.validateBranch(branch.leaf);
  }
}

/** The headers of the files' blocks, to lie under a snapshot. */
export function headersInFiles(chain: Chain, files: readonly BlkFile[], options: ImportOptions = {}): HeaderSource {
  return {
    async readHeaders() {
      await new Placement(chain).scan(files, options);
      return { tip: chain.tree.bestHeader(), complete: true };
    },
    close: async () => chain.withdrawOffers(),
  };
}

/** Reads every header first, then streams the bodies in the order of the chain. */
export async function importFiles(
  chain: Chain,
  files: readonly BlkFile[],
  options: ImportOptions = {},
): Promise<ImportResult> {
  const placement = new Placement(chain);
  const { placed, records, rejected, damaged, orphans } = placement;
  const cutOff = await placement.scan(files, options);

  options.onPlan?.(placement.newBytes, chain.tree.best().height);
  const failures = new Map<BlockHash, string>();
  const unsubscribe = chain.subscribe((event) => {
    if (event.type === "rejected") failures.set(event.hash, event.reason);
  });
  try {
    await chain.expect(placement.newBytes);
    await connectAll(chain);
    options.signal?.throwIfAborted();
    await chain.storeSideBlocks();
    await chain.buildIndexes();
  } finally {
    unsubscribe();
  }

  const unconnected = new Set([...orphans.values()].flat().map(({ header }) => header.hash));
  for (const [n, entry] of placed.entries()) {
    // A mutated copy counts as rejected only if no honest one came.
    const reason = entry.invalid ?? (chain.tree.hasBody(entry) ? undefined : failures.get(entry.hash));
    if (reason) rejected.set(entry.hash, reason);
    else if (!chain.tree.hasArrived(entry)) unconnected.add(entry.hash);
    if (reason && !entry.invalid) damaged.set(entry.hash, records[n]);
  }
  const { height, hash: tip } = chain.tip;
  return {
    height,
    tip,
    rejected: [...rejected].map(([hash, reason]) => ({ hash, reason })),
    unconnected: unconnected.size,
    cutOff,
    damaged: [...damaged].map(([hash, { file, offset }]) => ({ hash, path: file.path, offset })),
  };
}
