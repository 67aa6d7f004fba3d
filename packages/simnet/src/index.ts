export * from "./assemble.ts";
export * from "./faults.ts";
export * from "./keys.ts";
export * from "./payments.ts";
export * from "./random.ts";
export * from "./simulator.ts";
export * from "./stories.ts";
export * from "./wallets.ts";
