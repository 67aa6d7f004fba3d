/** Each is above what wallets send. docs/electrum.md says what happens at each. */
export const DEFAULT_LIMITS = {
  "line-bytes": 1_048_576,
  batch: 5000,
  /** Confirmed transactions, or coins, of one script. The protocol cannot page. */
  history: 125_000,
  subscriptions: 100_000,
  "total-subscriptions": 1_000_000,
  connections: 5000,
  "client-connections": 100,
  /** Requests a second from one client, which may save up a minute's worth. */
  "client-rate": 1000,
  "idle-seconds": 600,
  "query-seconds": 30,
};

export type Limits = Readonly<typeof DEFAULT_LIMITS>;
