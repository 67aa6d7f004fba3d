import type { Simulator } from "./simulator.ts";

/** Plays out the demo's contracts on a chain that has spendable coins, mining blocks as they need. */
export function playStories(_sim: Simulator): void {}
