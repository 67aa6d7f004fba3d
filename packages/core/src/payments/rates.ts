/** Pricing in fiat. Prices and rates are whole numbers of hundred-millionths, so nothing passes through a float. */
import { COIN, MAX_MONEY } from "../consensus/money.ts";
import { formatAmount } from "../encoding/amounts.ts";
import { UserError } from "../user-error.ts";

/** What one source said a bitcoin is worth, and when that was so, in Unix seconds. */
export interface RateReading {
  readonly rate: bigint;
  readonly time: number;
}

export interface RateLimits {
  /** Percent between the lowest source and the highest. */
  readonly maxSpread: number;
  /** Seconds. */
  readonly maxAge: number;
  /** Percent that one source may move within `MOVE_WINDOW`. */
  readonly maxMove: number;
}

/** Seconds: about the life of a payment request. */
export const MOVE_WINDOW = 900;

export type RateVerdict =
  | { readonly rate: bigint; readonly sources: number; readonly time: number; readonly refused?: undefined }
  | { readonly refused: "unavailable" | "stale" | "disagree" | "volatile"; readonly message: string };

/** Digits past the eighth decimal are dropped. Undefined unless it is a plain number above zero. */
export function parseDecimal(text: string): bigint | undefined {
  const [, whole, fraction = "", exponent = "0"] = /^(\d{1,20})(?:\.(\d+))?(?:e([+-]?\d{1,2}))?$/i.exec(text) ?? [];
  if (!whole) return undefined;
  const point = Math.max(0, whole.length + Number(exponent) + 8);
  return BigInt((whole + fraction).padEnd(point, "0").slice(0, point)) || undefined;
}

export function formatDecimal(value: bigint): string {
  return formatAmount(value, "BTC").replace(/0{1,6}$/, "");
}

export function parsePrice(text: string): bigint {
  const price = /^\d{1,15}(\.\d{1,8})?$/.test(text.trim()) ? parseDecimal(text.trim()) : undefined;
  if (!price) throw new UserError("Write the price as a number above zero, with a point and no commas, like 1234.50.");
  return price;
}

const sorted = (readings: readonly RateReading[]): bigint[] =>
  readings.map(({ rate }) => rate).sort((a, b) => Number(a - b));

function spread(readings: readonly RateReading[]): number {
  const rates = sorted(readings);
  return rates.length < 2 ? 0 : Number(((rates[rates.length - 1] - rates[0]) * 1_000_000n) / rates[0]) / 10_000;
}

/** The median of the sources, or why none can be trusted. Each source's readings come oldest first. */
export function compareRates(
  sources: readonly (readonly RateReading[])[],
  limits: RateLimits,
  now: number,
): RateVerdict {
  const latest = sources.flatMap((readings) => readings.slice(-1));
  if (latest.length < 2) return { refused: "unavailable", message: "Fewer than two rate sources have answered." };
  const fresh = latest.filter(({ time }) => Math.abs(now - time) <= limits.maxAge);
  if (fresh.length < 2) {
    const message = `Fewer than two sources have a rate from the last ${limits.maxAge} seconds.`;
    return { refused: "stale", message };
  }
  if (spread(fresh) > limits.maxSpread) {
    const message = `The rate sources differ by ${spread(fresh).toFixed(2)}%, and the limit is ${limits.maxSpread}%.`;
    return { refused: "disagree", message };
  }
  const move = Math.max(...sources.map((readings) => spread(readings.filter(({ time }) => now - time <= MOVE_WINDOW))));
  if (move > limits.maxMove) {
    const message = `The rate moved ${move.toFixed(2)}% within ${MOVE_WINDOW / 60} minutes, and the limit is ${limits.maxMove}%.`;
    return { refused: "volatile", message };
  }
  const rates = sorted(fresh);
  const rate = (rates[(rates.length - 1) >> 1] + rates[rates.length >> 1]) / 2n;
  return { rate, sources: fresh.length, time: Math.min(...fresh.map(({ time }) => time)) };
}

/** Rounded up, so that the seller is never short. */
export function satoshisFor(price: bigint, rate: bigint): number {
  const satoshis = (price * BigInt(COIN) + rate - 1n) / rate;
  if (satoshis > MAX_MONEY) throw new UserError("The price is more than all the bitcoin that can ever exist.");
  return Number(satoshis);
}
