import { equalBytes, merkleBranch, merkleParent, merkleTree, reverseBytes } from "@assay/core";

const GROUP_LEVEL = 9;
const GROUP = 2 ** GROUP_LEVEL;
const GROUPS_PER_READ = 32;

/** Block hashes of one snapshot of the chain, back to back, each in display order. */
export type ReadHashes = (from: number, count: number) => Promise<Uint8Array>;

export interface CheckpointProof {
  readonly root: Uint8Array;
  readonly branch: readonly Uint8Array[];
}

function leavesOf(run: Uint8Array): Uint8Array[] {
  return Array.from({ length: run.length / 32 }, (_, i) => reverseBytes(run.subarray(i * 32, i * 32 + 32)));
}

/** A group's tree at its full height: a short last group has no siblings on its way up, and is paired with itself. */
function groupLevels(leaves: readonly Uint8Array[]): (readonly Uint8Array[])[] {
  const { levels, root } = merkleTree(leaves);
  const grown = [...levels];
  for (let node = root; grown.length <= GROUP_LEVEL; ) {
    node = merkleParent(node, node);
    grown.push([node]);
  }
  return grown;
}

/**
 * Proves a header against the merkle root of all block hashes up to a checkpoint. It keeps the root of each 512 blocks,
 * so a proof reads two such groups at any height. Give it one proof at a time.
 */
export class CheckpointProver {
  /** `last` is the hash of the group's last block: while that is in the chain, this root and all before it hold. */
  private readonly groups: { readonly root: Uint8Array; readonly last: Uint8Array }[] = [];

  /** `height` ≤ `checkpoint` ≤ the tip. */
  async prove(read: ReadHashes, height: number, checkpoint: number): Promise<CheckpointProof> {
    const [own, whole] = [height >> GROUP_LEVEL, checkpoint >> GROUP_LEVEL];
    const tail = leavesOf(await read(whole * GROUP, (checkpoint % GROUP) + 1));
    if (whole === 0) {
      const tree = merkleTree(tail);
      return { root: tree.root, branch: merkleBranch(tree, height) };
    }
    await this.cover(read, whole);
    const lastLevels = groupLevels(tail);
    const levels = own === whole ? lastLevels : groupLevels(leavesOf(await read(own * GROUP, GROUP)));
    const top = merkleTree([...this.groups.slice(0, whole).map(({ root }) => root), lastLevels[GROUP_LEVEL][0]]);
    return { root: top.root, branch: [...merkleBranch({ levels }, height % GROUP), ...merkleBranch(top, own)] };
  }

  /** Makes the first `count` groups those of the chain that `read` sees. */
  private async cover(read: ReadHashes, count: number): Promise<void> {
    const { groups } = this;
    for (let kept = Math.min(count, groups.length); kept > 0; groups.length = --kept) {
      if (equalBytes(await read(kept * GROUP - 1, 1), groups[kept - 1].last)) break;
    }
    while (groups.length < count) {
      const wanted = Math.min(count - groups.length, GROUPS_PER_READ);
      const run = await read(groups.length * GROUP, wanted * GROUP);
      for (let i = 0; i < wanted; i++) {
        const group = run.subarray(i * GROUP * 32, (i + 1) * GROUP * 32);
        // Copies, so that neither keeps a larger buffer alive.
        const root = Uint8Array.from(merkleTree(leavesOf(group)).root);
        groups.push({ root, last: Uint8Array.from(group.subarray(-32)) });
      }
    }
  }
}
