import type { Register } from "../command.ts";

export const registerVerify: Register = () => {};
