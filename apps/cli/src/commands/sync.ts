import type { Register } from "../command.ts";

export const registerSync: Register = () => {};
