import type { Register } from "../command.ts";

export const registerExport: Register = () => {};
