/** What a reader needs: queries only, with nothing that starts a server or reads a file. */
export * from "./connection.ts";
export * from "./keys.ts";
export * from "./read/blocks.ts";
export * from "./read/changes.ts";
export * from "./read/proofs.ts";
export * from "./read/scripts.ts";
export * from "./read/stored-blocks.ts";
export * from "./read/transactions.ts";
export * from "./state.ts";
