/** Brings a server's headers into the tree, under the same rules as the indexer's. */
import type { ChainEntry } from "../chain/entry.ts";
import { HeaderTree } from "../chain/header-tree.ts";
import { TARGET_SPACING, workFromBits } from "../consensus/difficulty.ts";
import type { Network } from "../consensus/networks.ts";
import { REJECT_CODES, Rejection } from "../consensus/rejection.ts";
import type { Header } from "../encoding/block.ts";
import type { BlockHash } from "../encoding/ids.ts";
import { disprove } from "../proof/inclusion.ts";
import type { Server } from "./server.ts";

/** A block that the user vouches for. Nothing before it is checked, and no chain without it counts. */
export interface TrustedBlock {
  readonly height: number;
  readonly hash: BlockHash;
}

export interface TrustedChain {
  readonly tree: HeaderTree;
  /** The genesis block, or the checkpoint. */
  readonly base: ChainEntry;
}

export function chainFromGenesis(network: Network): TrustedChain {
  const tree = new HeaderTree(network);
  return { tree, base: tree.root };
}

/** The rules look back to the start of the period and over eleven times. The checkpoint's hash vouches for those headers. */
export async function chainFromCheckpoint(
  server: Server,
  { height, hash }: TrustedBlock,
  network: Network,
): Promise<TrustedChain> {
  const first = Math.max(Math.min(height - (height % network.retargetInterval), height - 10), 0);
  const headers: Header[] = [];
  while (first + headers.length <= height) {
    const page = await server.headers(first + headers.length);
    if (page.length === 0) disprove("too-little-work", "its chain ends below the checkpoint");
    headers.push(...page);
  }
  headers.length = height + 1 - first;
  if (headers.some((header, i) => header.hash !== (headers[i + 1]?.prevHash ?? hash))) {
    disprove("wrong-network", "its chain does not hold the checkpoint");
  }
  const tree = new HeaderTree(network, { header: headers[0], height: first, chainwork: workFromBits(headers[0].bits) });
  return { tree, base: headers.slice(1).reduce((parent, header) => tree.restore(header, parent), tree.root) };
}

function acceptHeader(tree: HeaderTree, header: Header, now: number): ChainEntry {
  try {
    return tree.accept(header, now);
  } catch (error) {
    if (!(error instanceof Rejection)) throw error;
    const problem = error.code === "high-hash" || error.code === "bad-diffbits" ? "too-little-work" : "bad-header";
    const why = REJECT_CODES[error.code];
    return disprove(
      problem,
      `header ${header.hash} is invalid (${error.code}): ${why[0].toLowerCase()}${why.slice(1, -1)}`,
    );
  }
}

/** No real chain comes near this height. It ends a stream of cheap headers before they fill the memory. */
function heightLimit({ genesis, allowsMinDifficulty }: Network, now: number): number {
  return Math.ceil(((now - genesis.time) / TARGET_SPACING) * (allowsMinDifficulty ? 10 : 1.5)) + 100_000;
}

/** A header that we and the server share, and some that follow it. It looks ever further back from our best. */
async function joiningPage(server: Server, { tree, base }: TrustedChain): Promise<[ChainEntry, Header[]]> {
  const { height } = tree.bestHeader();
  for (let back = 0; ; back = back * 4 + 6) {
    const start = Math.max(height - back, base.height);
    const page = await server.headers(start);
    const shared = page[0] && tree.get(page[0].hash);
    if (shared?.height === start) return [shared, page.slice(1)];
    if (start === base.height) {
      disprove(
        "wrong-network",
        `its chain does not hold ${start === 0 ? `${tree.network.name}'s genesis block` : "the checkpoint"}`,
      );
    }
  }
}

/** Returns the server's tip. Throws `ProofError` at a header that breaks a rule; those before it are kept. */
export async function syncHeaders(server: Server, chain: TrustedChain, now: () => number): Promise<ChainEntry> {
  const { tree } = chain;
  for (let attempt = 1; ; attempt++) {
    let [tip, page] = await joiningPage(server, chain);
    do {
      const time = now();
      for (const header of page) {
        if (header.prevHash !== tip.hash)
          disprove("bad-header", `header ${tip.height + 1} does not follow the one before`);
        tip = acceptHeader(tree, header, time);
      }
      if (tip.height > heightLimit(tree.network, time)) disprove("bad-header", "its chain is impossibly long");
      page = await server.headers(tip.height + 1);
      if (page.length === 0) return tip;
      // A page that does not follow is what a reorg between two requests looks like.
    } while (page[0].prevHash === tip.hash || attempt === 3);
  }
}
