/** Amounts as text. Everything here moves digits, so nothing is ever rounded. */
import { UserError } from "../user-error.ts";

/** How many decimal places of each unit make a satoshi. */
export const UNIT_DECIMALS = { BTC: 8, cBTC: 6, mBTC: 5, bits: 2, sat: 0 } as const;
export type Unit = keyof typeof UNIT_DECIMALS;

const MAX_SATOSHIS = 2_100_000_000_000_000n;

/** "MBTC" would be a million bitcoins, so that one spelling is left out. */
const UNIT_SPELLINGS: readonly (readonly [Unit, RegExp])[] = [
  ["BTC", /^(btc|bitcoins?|₿)$/i],
  ["cBTC", /^(cbtc|bitcents?)$/i],
  ["mBTC", /^m(BTC|btc|illibits?|illibitcoins?)$/],
  ["bits", /^(bits?|[uµμ]btc|microbitcoins?)$/i],
  ["sat", /^(sats?|satoshis?)$/i],
];

export function parseUnit(text: string): Unit | undefined {
  return UNIT_SPELLINGS.find(([, spelling]) => spelling.test(text.trim()))?.[0];
}

export interface AmountStyle {
  /** Commas between thousands. */
  readonly group?: boolean;
  /** No zeros at the end of the fraction. */
  readonly trim?: boolean;
}

/** The number alone, with all of the unit's decimals unless `trim` is set. */
export function formatAmount(satoshis: number | bigint, unit: Unit, { group, trim }: AmountStyle = {}): string {
  const decimals = UNIT_DECIMALS[unit];
  const digits = BigInt(satoshis < 0 ? -satoshis : satoshis)
    .toString()
    .padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  const whole = group ? digits.slice(0, point).replace(/\B(?=(\d{3})+$)/g, ",") : digits.slice(0, point);
  const fraction = trim ? digits.slice(point).replace(/0+$/, "") : digits.slice(point);
  return `${satoshis < 0 ? "-" : ""}${whole}${fraction && "."}${fraction}`;
}

/** BTC with all eight decimals. */
export function formatBtc(satoshis: number | bigint): string {
  return formatAmount(satoshis, "BTC");
}

/**
 * Satoshis from text such as `0.015`, `1.5 mBTC` or `1,500 sat`; `unit` applies when the text names none. A comma that
 * could be a decimal mark is refused, since a guess could be wrong by a factor of a thousand.
 */
export function parseAmount(text: string, unit: Unit = "BTC"): number {
  const [, number = "", suffix = ""] = /^([\d.,]*)\s*(.*)$/s.exec(text.trim()) ?? [];
  if (/^[-−]/.test(suffix) && !number) throw new UserError("An amount cannot be negative.");
  const named = suffix ? parseUnit(suffix) : unit;
  if (!/\d/.test(number) || !named) {
    throw new UserError("That is not an amount. Write it like 0.015, with BTC, cBTC, mBTC, bits or sat if you wish.");
  }
  const decimals = UNIT_DECIMALS[named];
  const parts = /^(\d*|[1-9]\d{0,2}(?:,\d{3})+)(?:\.(\d*))?$/.exec(number);
  if (!parts || (decimals > 0 && /^\d+,\d{3}$/.test(number))) {
    throw new UserError("Write the amount with one point for decimals and no commas, like 1234.5.");
  }
  const fraction = (parts[2] ?? "").replace(/0+$/, "");
  if (fraction.length > decimals) {
    throw new UserError(`The amount is finer than a satoshi: ${named} has ${decimals || "no"} decimal places.`);
  }
  const satoshis = BigInt(parts[1].replaceAll(",", "") + fraction.padEnd(decimals, "0"));
  if (satoshis > MAX_SATOSHIS) throw new UserError("The amount is more than the 21 million BTC that can ever exist.");
  return Number(satoshis);
}
