/** What a reader needs: queries only, with nothing that starts a server or reads a file. */
export {
  CHANGE_CHANNEL,
  createPool,
  describeConnectionError,
  describeUrl,
  errorCode,
  inSnapshot,
  isConnectionError,
  openPool,
  type Pool,
  type PoolOptions,
  type Queryable,
} from "./connection.ts";
export { type ScriptKey, scriptKeyOf } from "./keys.ts";
export {
  type BlockSummary,
  blockByHash,
  blockByHeight,
  blockPlace,
  blockTxids,
  rawBlock,
  rawHeaders,
  recentBlocks,
} from "./read/blocks.ts";
export { ChangeFeed } from "./read/changes.ts";
export { type MerkleProof, merkleProofByTxid, merkleProofsAt, merkleProofsByTxid, proofBundle } from "./read/proofs.ts";
export {
  addressesWithPrefix,
  type ScriptStats,
  type ScriptSummary,
  scriptHistory,
  scriptMempool,
  scriptMempoolUtxos,
  scriptSummaries,
  scriptSummary,
  scriptUtxos,
  type Utxo,
} from "./read/scripts.ts";
export { readBlocksWithCoins, runOfBlocks } from "./read/stored-blocks.ts";
export {
  blockTransactions,
  type Confirmation,
  type Outspend,
  outspends,
  type TransactionRecord,
  type TransactionState,
  transactionByTxid,
  transactionBytes,
  transactionStates,
  transactionsByTxid,
} from "./read/transactions.ts";
export { type ChainStatus, FORMAT_VERSION, type Identity, readIdentity, readStatus, readWarnings } from "./state.ts";
