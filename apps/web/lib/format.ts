/** Numbers and times in words. The same on the server and in every browser, so always English and UTC. */
const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const SHORT = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });
const CENTS = new Intl.NumberFormat("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

export function count(value: number | bigint): string {
  return WHOLE.format(value);
}

/** `1 block`, `2,016 blocks`. */
export function plural(value: number, noun: string, nouns = `${noun}s`): string {
  return `${count(value)} ${value === 1 ? noun : nouns}`;
}

/** Three significant digits, but every whole digit. */
export function decimal(value: number): string {
  return Math.abs(value) >= 100 ? count(value) : SHORT.format(value);
}

/** `1.23M`, for axes. */
export function compact(value: number): string {
  return COMPACT.format(value);
}

export function percent(share: number): string {
  if (share > 0 && share < 0.001) return "<0.1%";
  if (share > 0.999 && share < 0.99999) return ">99.9%";
  return `${Number((share * 100).toFixed(1))}%`;
}

/** `unit` is `B`, `vB` or `WU`. */
export function byteSize(value: number, unit = "B"): string {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, value)) / 3));
  return `${decimal(value / 1000 ** power)} ${["", "k", "M", "G"][power]}${unit}`;
}

export function feeRate(satoshisPerVbyte: number): string {
  return `${decimal(satoshisPerVbyte)} sat/vB`;
}

export function utcDate(seconds: number): string {
  return new Date(seconds * 1000).toISOString().slice(0, 10);
}

export function utcTime(seconds: number): string {
  return `${new Date(seconds * 1000).toISOString().slice(0, 19).replace("T", " ")} UTC`;
}

const SPANS = [
  ["year", 31_557_600],
  ["month", 2_629_800],
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
] as const;

/** In the largest unit of which there are at least two, or else minutes. */
export function duration(seconds: number): string {
  const [name, length] = SPANS.find(([, span]) => seconds >= span * 2) ?? SPANS[4];
  return plural(Math.round(seconds / length), name);
}

export function shortHash(hash: string): string {
  return hash.length > 20 ? `${hash.slice(0, 8)}…${hash.slice(-8)}` : hash;
}

/** A number of any size: in full up to a trillion, then as `3.7 × 10²³`. */
export function magnitude(value: number | bigint): string {
  if (value < 1e-3 || value >= 1e12) {
    const [digits, power] = Number(value).toExponential(1).split(/e\+?/);
    return value > 0 ? `${digits} × 10${power.replace(/./g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)] ?? "⁻")}` : "0";
  }
  return decimal(Number(value));
}

/** `1,234.50 USD`. Cents are dropped from 10,000 up. */
export function money(value: number, currency: string): string {
  if (value < 0.005) return `under 0.01 ${currency}`;
  return `${value >= 10_000 ? count(value) : CENTS.format(value)} ${currency}`;
}

/** `2 to 15`, or one number if both ends read the same. */
export function rateRange(low: number, high: number): string {
  const [from, to] = [low, high].map((rate) => (rate >= 10 ? count(rate) : String(Number(rate.toPrecision(2)))));
  return from === to ? from : `${from} to ${to}`;
}

/** `950 EH/s`. */
export function hashRateWords(perSecond: number): string {
  const power = Math.min(8, Math.floor(Math.log10(Math.max(1, perSecond)) / 3));
  return `${decimal(perSecond / 1000 ** power)} ${["", ..."kMGTPEZY"][power]}H/s`;
}

/** A test network's can be far below 1. */
export function difficultyWords(difficulty: number): string {
  return difficulty > 0 && difficulty < 0.001 ? difficulty.toExponential(1) : compact(difficulty);
}

/** As `decimal`, but rounded up, so that paying what it says is enough. */
export function rateToPay(rate: number): string {
  const scale = rate >= 100 ? 1 : rate >= 10 ? 10 : 100;
  return decimal(Math.ceil(Number((rate * scale).toFixed(6))) / scale);
}
