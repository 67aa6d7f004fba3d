export * from "./app.ts";
export * from "./context.ts";
export { documented, type RouteDoc } from "./http/documented.ts";
