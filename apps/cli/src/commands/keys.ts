import type { Register } from "../command.ts";

export const registerKeys: Register = () => {};
