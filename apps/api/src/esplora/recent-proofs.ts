import { type BlockHash, type MerkleTree, merkleBranch, merkleTree, type Txid } from "@assay/core";
import { blockPlace, blockTxids, type MerkleProof, merkleProofByTxid } from "@assay/db/read";
import type { ApiContext } from "../context.ts";
import { gathered } from "../http/gather.ts";

const RECENT_BLOCKS = 12;
/** A block's whole tree costs about as much to make as a few dozen proofs. */
const WORTH_A_TREE = 8;

interface RecentBlock extends Pick<MerkleProof, "header" | "height" | "txCount"> {
  asked: number;
  loaded?: { readonly tree: MerkleTree; readonly places: ReadonlyMap<Txid, number> };
}

/**
 * After each block, every wallet that it paid asks for a proof, so the newest blocks' trees are kept. A tree is never
 * out of date, but its block may be: each proof asks the database whether that is still in the chain.
 */
export class RecentProofs {
  private readonly context: ApiContext;
  private readonly blocks = new Map<BlockHash, RecentBlock>();
  private readonly isActive: (hash: BlockHash) => Promise<boolean>;

  constructor(context: ApiContext) {
    this.context = context;
    this.isActive = gathered(async (hashes) => {
      const places = new Map([...new Set(hashes)].map((hash) => [hash, blockPlace(context.pool, hash)]));
      return (await Promise.all(hashes.map((hash) => places.get(hash)))).map(Boolean);
    });
  }

  async prove(txid: Txid): Promise<MerkleProof | undefined> {
    const { pool } = this.context;
    for (const { header, height, txCount, loaded } of this.blocks.values()) {
      const index = loaded?.places.get(txid);
      if (!loaded || index === undefined) continue;
      if (await this.isActive(header.hash)) {
        return {
          header,
          height,
          txCount,
          index,
          leaf: loaded.tree.levels[0][index],
          branch: merkleBranch(loaded.tree, index),
        };
      }
      this.blocks.delete(header.hash);
    }
    const proof = await merkleProofByTxid(pool, txid);
    if (proof) await this.count(proof);
    return proof;
  }

  private async count({ header, height, txCount }: MerkleProof): Promise<void> {
    const { pool, changes } = this.context;
    const oldest = (changes.status?.height ?? height) - RECENT_BLOCKS + 1;
    if (height < oldest) return;
    const block = this.blocks.get(header.hash) ?? { header, height, txCount, asked: 0 };
    this.blocks.set(header.hash, block);
    // A block takes the place of any rival at its height.
    for (const [hash, other] of this.blocks) {
      if (other.height < oldest || (other.height === height && other !== block)) this.blocks.delete(hash);
    }
    if (++block.asked !== WORTH_A_TREE) return;
    const txids = await blockTxids(pool, header.hash);
    if (!txids) return;
    const tree = merkleTree(txids.map((txid) => Buffer.from(txid, "hex").reverse()));
    block.loaded = { tree, places: new Map(txids.map((txid, index) => [txid, index])) };
  }
}
