import type { Register } from "../command.ts";

export const registerCheckBlock: Register = () => {};
