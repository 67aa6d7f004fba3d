export async function seconds(work: () => unknown): Promise<number> {
  const started = performance.now();
  await work();
  return (performance.now() - started) / 1000;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export function note(text: string): void {
  console.log(`  ${text}`);
}

/** Prints a ratio beside its target: `most` or `least`. */
export function ratio(what: string, value: number, { most, least }: { most?: number; least?: number }): void {
  const met = value <= (most ?? value) && value >= (least ?? value);
  const target = most === undefined ? `≥ ${least}` : `≤ ${most}`;
  console.log(`${what.padEnd(72)} ${value.toFixed(2).padStart(6)}×  (${target}${met ? "" : ", missed"})`);
}

const ROUNDS = 3;

/** The median of each figure that `round` gives. A shared machine's speed drifts by a fifth from minute to minute. */
export async function mediansOfRounds(round: (index: number) => Promise<number[]>): Promise<number[]> {
  const rounds: number[][] = [];
  while (rounds.length < ROUNDS) rounds.push(await round(rounds.length));
  return rounds[0].map((_, leg) => median(rounds.map((each) => each[leg])));
}
