import { workFromBits } from "../consensus/difficulty.ts";
import { checkHeaderInChain, checkProofOfWork } from "../consensus/header-rules.ts";
import { genesisBlock, type Network } from "../consensus/networks.ts";
import { reject } from "../consensus/rejection.ts";
import type { Header } from "../encoding/block.ts";
import type { BlockHash } from "../encoding/ids.ts";
import { type ChainEntry, descendsFrom, jumpFor, lastWhere } from "./entry.ts";

interface Node extends ChainEntry {
  readonly parent: Node | undefined;
  invalid: string | undefined;
  hasBody: boolean;
  /** Numbers the blocks in the order that they and all their ancestors had arrived; 0 until then. */
  arrival: number;
}

/** A header that is taken on trust, to start a tree from. To check retargets, it must be the first of a period. */
export interface Checkpoint {
  readonly header: Header;
  readonly height: number;
  readonly chainwork: bigint;
}

type StoredHeader = Pick<Header, "hash" | "version" | "time" | "bits">;

/** Every known header, and the choice among their branches: most work, then first seen. */
export class HeaderTree {
  readonly network: Network;
  readonly root: ChainEntry;
  private readonly nodes = new Map<BlockHash, Node>();
  private readonly tips = new Set<Node>();
  /** Holds the last valid, fully arrived block of every branch, and only valid, fully arrived blocks. */
  private readonly candidates = new Set<Node>();
  /** Blocks that have a body, by the parent that they are waiting for. */
  private readonly waiting = new Map<Node, Node[]>();
  private arrivals = 0;
  private lastWork = { bits: 0, work: 0n };

  constructor(network: Network, checkpoint?: Checkpoint) {
    this.network = network;
    const header = checkpoint?.header ?? genesisBlock(network).header;
    this.root = this.insert(
      header,
      undefined,
      checkpoint?.height ?? 0,
      checkpoint?.chainwork ?? workFromBits(header.bits),
    );
    this.addBody(this.root);
  }

  get(hash: BlockHash): ChainEntry | undefined {
    return this.nodes.get(hash);
  }

  /** Checks a header and adds it, or throws a `Rejection`. A refused header leaves no trace. `now` is in Unix seconds. */
  accept(header: Header, now: number): ChainEntry {
    const known = this.nodes.get(header.hash);
    if (known) return known.invalid ? reject("duplicate-invalid") : known;
    checkProofOfWork(header, this.network);
    const parent = this.nodes.get(header.prevHash) ?? reject("prev-blk-not-found");
    if (parent.invalid) reject("bad-prevblk");
    checkHeaderInChain(header, parent, this.network, now);
    return this.restore(header, parent);
  }

  /** Adds a header unchecked: one that was checked before, or one kept only to measure an invalid branch. */
  restore(header: StoredHeader, parent: ChainEntry): ChainEntry {
    if (this.lastWork.bits !== header.bits) this.lastWork = { bits: header.bits, work: workFromBits(header.bits) };
    const known = this.nodes.get(header.hash);
    return known ?? this.insert(header, parent as Node, parent.height + 1, parent.chainwork + this.lastWork.work);
  }

  private insert(
    { hash, version, time, bits }: StoredHeader,
    parent: Node | undefined,
    height: number,
    chainwork: bigint,
  ): Node {
    const jump = parent && jumpFor(parent);
    const invalid = parent?.invalid && "bad-prevblk";
    const node: Node = {
      hash,
      height,
      version,
      time,
      bits,
      chainwork,
      parent,
      jump,
      invalid,
      hasBody: false,
      arrival: 0,
    };
    this.nodes.set(hash, node);
    if (parent) this.tips.delete(parent);
    this.tips.add(node);
    return node;
  }

  hasBody(entry: ChainEntry): boolean {
    return (entry as Node).hasBody;
  }

  /** Whether the block and all its ancestors have bodies. */
  hasArrived(entry: ChainEntry): boolean {
    return (entry as Node).arrival !== 0;
  }

  /** Notes that the block's body can be had. Its branch competes once every block on it has one. */
  addBody(entry: ChainEntry): void {
    const node = entry as Node;
    if (node.hasBody) return;
    node.hasBody = true;
    if (node.parent && node.parent.arrival === 0) {
      this.wait(node, node.parent);
      return;
    }
    const queue = [node];
    for (const next of queue) {
      if (!next.hasBody || next.arrival !== 0) continue;
      next.arrival = ++this.arrivals;
      if (!next.invalid) {
        if (next.parent) this.candidates.delete(next.parent);
        this.candidates.add(next);
      }
      queue.push(...(this.waiting.get(next) ?? []));
      this.waiting.delete(next);
    }
  }

  private wait(node: Node, parent: Node): void {
    this.waiting.set(parent, [...(this.waiting.get(parent) ?? []), node]);
  }

  /** Takes `addBody` back, for a body that proved not to be the header's own or can no longer be had. */
  removeBody(entry: ChainEntry): void {
    const node = entry as Node;
    node.hasBody = false;
    if (node.arrival === 0) return;
    // Headers can be a whole chain ahead of the bodies, so only the part that has arrived is visited.
    const arrived = [...this.tips].map((tip) => lastWhere(tip, (each) => this.hasArrived(each)) as Node);
    for (const each of this.subtree(node, arrived)) {
      if (each.arrival !== 0 && each !== node && each.parent) this.wait(each, each.parent);
      each.arrival = 0;
      this.candidates.delete(each);
    }
    this.offerAncestorOf(node);
  }

  /** Marks a block invalid, and its descendants `bad-prevblk`. Returns the entries that changed. */
  invalidate(entry: ChainEntry, reason: string): ChainEntry[] {
    const changed = this.subtree(entry as Node).filter((node) => !node.invalid);
    for (const node of changed) {
      node.invalid = node === entry ? reason : "bad-prevblk";
      this.candidates.delete(node);
    }
    this.offerAncestorOf(entry as Node);
    return changed;
  }

  /** Clears the marks on a block, its descendants and its ancestors. Returns the entries that changed. */
  reconsider(entry: ChainEntry): ChainEntry[] {
    const changed = this.subtree(entry as Node).filter((node) => node.invalid);
    for (let at = (entry as Node).parent; at?.invalid; at = at.parent) changed.push(at);
    for (const node of changed) {
      node.invalid = undefined;
      if (node.arrival !== 0) this.candidates.add(node);
    }
    return changed;
  }

  private offerAncestorOf(node: Node): void {
    const ancestor = node.parent && this.lastUsable(node.parent);
    if (ancestor) this.candidates.add(ancestor as Node);
  }

  private subtree(top: Node, tips: Iterable<Node> = this.tips): Node[] {
    const found = new Set<Node>([top]);
    for (const tip of tips) {
      if (!descendsFrom(tip, top)) continue;
      for (let at: Node | undefined = tip; at && !found.has(at); at = at.parent) found.add(at);
    }
    return [...found];
  }

  /** The entry itself or its nearest ancestor that is not known to be invalid and has fully arrived. */
  lastUsable(entry: ChainEntry): ChainEntry {
    return lastWhere(entry, (each) => !each.invalid && this.hasArrived(each));
  }

  /** The block that should be the tip, among those that have fully arrived. */
  best(): ChainEntry {
    let best = this.root as Node;
    for (const node of this.candidates) {
      if (node.chainwork > best.chainwork || (node.chainwork === best.chainwork && node.arrival < best.arrival))
        best = node;
    }
    return best;
  }

  /** The most-work header that is not known to be invalid, whether or not its body has arrived. */
  bestHeader(): ChainEntry {
    let best = this.best();
    for (const tip of this.tips) {
      const valid = lastWhere(tip, (each) => !each.invalid);
      if (valid.chainwork > best.chainwork) best = valid;
    }
    return best;
  }

  /** The last header of every branch, valid or not. */
  leaves(): ChainEntry[] {
    return [...this.tips];
  }
}
