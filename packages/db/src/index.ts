export {
  type AuditProgress,
  type AuditResult,
  type AuditTask,
  audit,
  type Findings,
  runAuditTask,
  utxoDigest,
} from "./audit/audit.ts";
export { diskSpace, formatBytes, isDiskFull, lackOfRoom } from "./embedded/disk.ts";
export { hasEmbeddedDatabase, joinEmbeddedServer } from "./embedded/server.ts";
export { requireCurrentFormat } from "./migrations/migrate.ts";
export { packageRoot } from "./package-root.ts";
export {
  CHANGE_CHANNEL,
  type ChainStatus,
  ChangeFeed,
  createPool,
  describeConnectionError,
  describeUrl,
  errorCode,
  FORMAT_VERSION,
  type Identity,
  inSnapshot,
  isConnectionError,
  openPool,
  type Pool,
  type PoolOptions,
  type Queryable,
  readBlocksWithCoins,
  readIdentity,
  readStatus,
  readWarnings,
  runOfBlocks,
  scriptHistory,
  scriptSummary,
  scriptUtxos,
  transactionByTxid,
} from "./read.ts";
export { announceChange } from "./write/bulk.ts";
export { ChainStore } from "./write/chain-store.ts";
export { type ChainTotals, RowBatch } from "./write/row-batch.ts";
export { loadSideBody, markSideBlocks, type SideStatus, saveSideBlock, storedHeaders } from "./write/side-blocks.ts";
export { findCoins } from "./write/utxos.ts";
export { WriterBusyError } from "./writer-lock.ts";
