/** What Bitcoin Core 31.99 relays with its default settings. None of it bears on whether a block is valid. */
export * from "./dust.ts";
export * from "./reasons.ts";
export * from "./relay.ts";
export * from "./standardness.ts";
