import type { Network } from "./networks.ts";

export const COIN = 100_000_000;
export const MAX_MONEY: number = 21_000_000 * COIN;

export function blockSubsidy(height: number, network: Network): number {
  return Math.floor((50 * COIN) / 2 ** Math.floor(height / network.halvingInterval));
}

/** The most that blocks 1 to `height` can have created. The genesis output is not spendable. */
export function scheduledSupply(height: number, network: Network): number {
  let supply = 0;
  for (let start = 0; start <= height && blockSubsidy(start, network) > 0; start += network.halvingInterval) {
    supply += blockSubsidy(start, network) * Math.min(network.halvingInterval, height - start + 1);
  }
  return supply - blockSubsidy(0, network);
}
