import type { BlockHash, BlockWithCoins, ChainEntry, Transaction, ValidatedBlock } from "@assay/core";
import type { Queryable } from "@assay/db";

export interface RejectedBlock {
  readonly hash: BlockHash;
  readonly reason: string;
  /** True if only this body, or this moment, was at fault: the hash may yet be accepted. */
  readonly provisional: boolean;
}

/** A committed move of the tip. `from` and `fork` differ in a reorg. */
export interface TipChange {
  readonly from: ChainEntry;
  readonly fork: ChainEntry;
  readonly to: ChainEntry;
}

/** How the mempool, the warnings and progress reports follow the chain. Every method is optional. */
export interface ChainListener {
  /** A block has passed all but its scripts, and is not yet written. It can be reported more than once. */
  validated?(block: ValidatedBlock): void;
  /** Inside the transaction that writes these blocks, after their rows. Not called during a bulk load. */
  connecting?(sql: Queryable, blocks: readonly ValidatedBlock[]): Promise<void>;
  /** Inside the transaction that removes these blocks, given oldest first. A deep reorg calls it several times. */
  disconnecting?(sql: Queryable, blocks: readonly BlockWithCoins[]): Promise<void>;
  /** Last thing inside each transaction that moves the tip. */
  committing?(sql: Queryable, change: TipChange): Promise<void>;
  committed?(change: TipChange): void;
  /** The transaction that `connecting` or `disconnecting` saw did not commit. */
  rolledBack?(): void;
  rejected?(block: RejectedBlock): void;
  buildingIndexes?(done: number, of: number): void;
  /** True to skip a transaction's scripts: it has passed them, with this witness, under these flags or stricter. */
  isVerified?(tx: Transaction, flags: number): boolean;
}
