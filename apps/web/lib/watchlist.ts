/** The addresses and transactions that a visitor watches. The list lives in the browser. */

import type { WaitingTime } from "@assay/core/mining/waiting";

export const MOST_WATCHED = 25;

/** `tx/TXID` or `address/ID`: the path of its page. */
export type Watched = string;

export interface WatchedState {
  readonly path: Watched;
  /** Where it stands, in a few words that change only with news. */
  readonly headline: string;
  /** An address's confirmed balance, or the total of a transaction's outputs. */
  readonly sats?: number;
  readonly pendingSats?: number;
  /** Of a pending transaction, or of the version that sped it up. Only with a live mempool. */
  readonly wait?: WaitingTime;
}

export function isWatched(value: unknown): value is Watched {
  return typeof value === "string" && /^(tx\/[0-9a-f]{64}|address\/[0-9A-Za-z]{14,130})$/.test(value);
}

/** Undefined if the server cannot say just now. */
export async function askStates(paths: readonly Watched[]): Promise<WatchedState[] | undefined> {
  return fetch("/watchlist/state", { method: "POST", body: paths.join(" ") })
    .then((response) => (response.ok ? response.json() : undefined))
    .catch(() => undefined);
}
