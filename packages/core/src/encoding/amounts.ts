/** Satoshis as BTC with all eight decimals, by digits alone, so that nothing is rounded. */
export function formatBtc(satoshis: number | bigint): string {
  const digits = (satoshis < 0 ? -satoshis : satoshis).toString().padStart(9, "0");
  return `${satoshis < 0 ? "-" : ""}${digits.slice(0, -8)}.${digits.slice(-8)}`;
}
