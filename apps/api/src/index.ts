export * from "./app.ts";
export * from "./context.ts";
