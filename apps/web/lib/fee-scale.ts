/** The lower bounds, in sat/vB, of the bands that the classes `fee-0` to `fee-7` colour. */
export const FEE_BANDS = [0, 2, 4, 8, 15, 30, 60, 150] as const;

export function feeBand(rate: number): number {
  return Math.max(
    0,
    FEE_BANDS.findLastIndex((floor) => rate >= floor),
  );
}

export function feeBandName(band: number): string {
  if (band === 0) return `under ${FEE_BANDS[1]}`;
  return band === FEE_BANDS.length - 1 ? `${FEE_BANDS[band]}+` : `${FEE_BANDS[band]}–${FEE_BANDS[band + 1]}`;
}

export function rateOf({ fee, weight }: { fee: number; weight: number }): number {
  return fee / Math.ceil(weight / 4);
}
