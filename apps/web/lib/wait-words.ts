/** Waiting times in round numbers: blocks come at random, and an exact figure would promise too much. */
import type { WaitingTime } from "@assay/core/mining/waiting";
import { decimal, plural } from "./format.ts";

function rounded(seconds: number): [amount: number, unit: string] {
  const to = (value: number, step: number): number => Math.max(step, Math.round(value / step) * step);
  if (seconds < 55) return [to(seconds, 5), "second"];
  if (seconds < 95 * 60) return [to(seconds / 60, seconds < 600 ? 1 : 5), "minute"];
  return seconds < 47 * 3600 ? [to(seconds / 3600, 1), "hour"] : [to(seconds / 86_400, 1), "day"];
}

/** `30 minutes`, `an hour`, `a day`. */
export function roughly(seconds: number): string {
  const text = plural(...rounded(seconds));
  return { "60 minutes": "an hour", "24 hours": "a day" }[text] ?? text;
}

/** The time that so many blocks take. A pace near the ten minutes that difficulty steers to counts as that. */
export function timeOfBlocks(blocks: number, blockSeconds: number): string {
  const seconds = blocks * (Math.abs(blockSeconds - 600) < 120 ? 600 : blockSeconds);
  // In whole minutes, neighbouring blocks of a fast chain would read the same.
  return seconds >= 75 && seconds < 300 ? `${decimal(Math.round(seconds / 30) / 2)} minutes` : roughly(seconds);
}

/** `5 to 40 minutes`, `25 minutes to 2 hours`, `2 hours or more`. */
export function waitWords({ lowSeconds, highSeconds }: Pick<WaitingTime, "lowSeconds" | "highSeconds">): string {
  const low = rounded(lowSeconds);
  if (highSeconds === undefined) return `${plural(...low)} or more`;
  const high = rounded(highSeconds);
  if (low[1] !== high[1]) return `${plural(...low)} to ${plural(...high)}`;
  return low[0] === high[0] ? `about ${plural(...high)}` : `${low[0]} to ${plural(...high)}`;
}

/** What a range does not cover. */
export function waitCaveat({ blocks, highSeconds }: WaitingTime): string {
  if (highSeconds === undefined) return "Far longer, if fees stay high";
  return blocks > 1 ? "Longer, if fees stay high" : "Blocks come at random";
}

const LAST_BLOCK = 7;

/** A projected block, counted from 0. The last holds all that is left. */
export function queueName(block: number): string {
  return ["Next", "2nd", "3rd"][block] ?? (block < LAST_BLOCK ? `${block + 1}th` : "Later");
}

/** `the next block`, `the 3rd block`. */
export function queuePhrase(block: number): string {
  return block < LAST_BLOCK ? `the ${queueName(block).toLowerCase()} block` : "the 8th block or a later one";
}
