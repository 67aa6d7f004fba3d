export type { BodySource } from "./chain/bodies.ts";
export * from "./chain/chain.ts";
export * from "./chain/listener.ts";
export * from "./files/blk-file.ts";
export * from "./files/import.ts";
export * from "./files/survey.ts";
export * from "./scripts/script-pool.ts";
