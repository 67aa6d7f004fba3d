export * from "./audit/audit.ts";
export * from "./embedded/server.ts";
export * from "./package-root.ts";
export * from "./read.ts";
export { announceChange } from "./write/bulk.ts";
export * from "./write/chain-store.ts";
export * from "./write/row-batch.ts";
export * from "./write/side-blocks.ts";
export { findCoins } from "./write/utxos.ts";
