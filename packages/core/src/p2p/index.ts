/** The peer-to-peer protocol, without sockets. */
export * from "./addresses.ts";
export * from "./framing.ts";
export * from "./locator.ts";
export * from "./messages.ts";
export * from "./presync.ts";
