import type { Register } from "../command.ts";

export const registerSql: Register = () => {};
