/** What a first sync will cost, said before it starts. docs/performance.md has the measurements behind the rates. */
import { getNetwork, type Network, type NetworkName } from "@assay/core";
import { formatBytes } from "@assay/db";

/** From Core 31's chain parameters. The last is its chain state, of which a coin takes some 80 bytes. */
const CHAINS: Readonly<Partial<Record<NetworkName, { transactions: number; blockGB: number; coinGB: number }>>> = {
  mainnet: { transactions: 1316e6, blockGB: 856, coinGB: 14 },
  testnet3: { transactions: 536e6, blockGB: 245, coinGB: 19 },
  testnet4: { transactions: 14e6, blockGB: 31, coinGB: 2 },
  signet: { transactions: 29e6, blockGB: 24, coinGB: 4 },
};
const CORE_BYTES_PER_COIN = 80;
const DISK_PER_BLOCK_BYTE = 4.4;
/** With the room that loading takes for a while. */
const DISK_PER_COIN = 440;
const COINS_PER_SECOND = 100_000;
/** Transactions a second on two cores, without the kernel. No more cores have been measured, so no more are counted. */
const PACE = { checked: 5800, assumed: 19_000 };

export interface Circumstances {
  readonly snapshot?: string | undefined;
  readonly assumeValid?: string | undefined;
  /** Bytes, where the database is on a disk that can be seen from here. */
  readonly free: number | undefined;
}

function roughly(seconds: number): string {
  if (seconds < 5400) return `${Math.ceil(seconds / 300) * 5} minutes`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} hours` : `${Math.round(seconds / 86_400)} days`;
}

/** Undefined for a chain of unknown size: regtest, or a custom signet. */
export function forecastFirstSync(
  network: Network,
  { snapshot, assumeValid, free }: Circumstances,
): { text: string; fits: boolean } | undefined {
  const chain = CHAINS[network.name];
  if (!chain || network.magic !== getNetwork(network.name).magic) return undefined;
  const coins = (chain.coinGB * 1e9) / CORE_BYTES_PER_COIN;
  const fromSnapshot = { bytes: coins * DISK_PER_COIN, seconds: coins / COINS_PER_SECOND };
  const whole = {
    bytes: chain.blockGB * 1e9 * DISK_PER_BLOCK_BYTE,
    seconds: chain.transactions / (assumeValid ? PACE.assumed : PACE.checked),
  };
  const cost = ({ bytes, seconds }: typeof whole): string => `about ${formatBytes(bytes)} and ${roughly(seconds)}`;
  const need = snapshot ? fromSnapshot : whole;
  const fits = free === undefined || free >= need.bytes;
  const sentences = [
    `A first sync of ${network.name} ${snapshot ? "from a snapshot" : "with all its history"} needs ${cost(need)} on two cores.`,
    free === undefined ? "Check that your Postgres has that much room." : `This disk has ${formatBytes(free)} free.`,
    !fits && "Assay will stop before it is full. --data-dir or --database-url can name a larger one.",
    !snapshot && `With --snapshot, which leaves out older history, it needs ${cost(fromSnapshot)}.`,
    !snapshot &&
      !assumeValid &&
      `"--assume-valid known" skips old scripts, and takes ${roughly(chain.transactions / PACE.assumed)}.`,
  ];
  return { text: sentences.filter(Boolean).join(" "), fits };
}
