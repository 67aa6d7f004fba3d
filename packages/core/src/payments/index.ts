export * from "./rates.ts";
export * from "./request.ts";
export * from "./status.ts";
export * from "./uri.ts";
