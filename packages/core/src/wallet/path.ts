import { UserError } from "../user-error.ts";

/** BIP32: children from this index up need the private key. */
export const HARDENED = 0x80000000;
const MAX_DEPTH = 255;

export type Path = readonly number[];

/** `position` counts from 1. No message repeats the text, which may be a secret pasted by mistake. */
export function parseStep(text: string, position: number): number {
  const [, digits, mark] = /^(\d+)(['h]?)$/.exec(text) ?? [];
  if (!digits) {
    throw new UserError(`Step ${position} of the path is not a number. Write it as 0, or as 0h or 0' if hardened.`);
  }
  if (Number(digits) >= HARDENED) throw new UserError(`Step ${position} of the path is over ${HARDENED - 1}.`);
  return Number(digits) + (mark ? HARDENED : 0);
}

/** Takes `m/84h/0'/0H/1`, with or without the `m/`. */
export function parsePath(text: string): Path {
  const steps = text.trim().toLowerCase().replace(/[’′]/g, "'").split("/");
  if (steps[0] === "m") steps.shift();
  if (steps.length > MAX_DEPTH) throw new UserError(`A path has at most ${MAX_DEPTH} steps.`);
  return steps.map((step, i) => parseStep(step, i + 1));
}

export function formatStep(step: number): string {
  return step >= HARDENED ? `${step - HARDENED}h` : String(step);
}

export function formatPath(path: Path, root = "m"): string {
  return [root, ...path.map(formatStep)].join("/");
}

/** Where a key comes from: the fingerprint of a master key, and the path down from it. */
export interface KeyOrigin {
  readonly fingerprint: number;
  readonly path: Path;
}

export function formatFingerprint(fingerprint: number): string {
  return fingerprint.toString(16).padStart(8, "0");
}

export function formatOrigin({ fingerprint, path }: KeyOrigin): string {
  return `[${formatPath(path, formatFingerprint(fingerprint))}]`;
}
