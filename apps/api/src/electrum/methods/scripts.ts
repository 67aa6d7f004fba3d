import type { PendingEntry } from "@assay/db/read/script-batches";
import { ErrorCode, RpcError } from "../json-rpc.ts";
import { hash } from "../params.ts";
import { keyOfScriptHash, pendingHeight } from "../status.ts";
import { type Caller, type Method, method } from "./method.ts";

/** Wallets know ElectrumX's first three words. */
function tooLarge({ services }: Caller, what: string): RpcError {
  const message = `history too large: this script has over ${services.limits.history} ${what}. The REST API pages them`;
  return new RpcError(ErrorCode.badRequest, message);
}

function describePending(entry: PendingEntry): object {
  return { tx_hash: entry.txid, height: pendingHeight(entry), fee: entry.fee };
}

export const SCRIPT_METHODS: Record<string, Method> = {
  "blockchain.scripthash.get_balance": method({ scripthash: hash }, ({ scripthash }, { lookups }) =>
    lookups.balances.ask(keyOfScriptHash(scripthash), (balance) => balance),
  ),
  "blockchain.scripthash.get_history": method({ scripthash: hash }, ({ scripthash }, caller) =>
    caller.lookups.histories.ask(keyOfScriptHash(scripthash), ({ total, confirmed, pending }) => {
      if (total > caller.services.limits.history) throw tooLarge(caller, "transactions");
      return [...confirmed.map(({ txid, height }) => ({ tx_hash: txid, height })), ...pending.map(describePending)];
    }),
  ),
  "blockchain.scripthash.get_mempool": method({ scripthash: hash }, ({ scripthash }, { lookups }) =>
    lookups.pending.ask(keyOfScriptHash(scripthash), ({ pending }) => pending.map(describePending)),
  ),
  "blockchain.scripthash.listunspent": method({ scripthash: hash }, ({ scripthash }, caller) =>
    caller.lookups.coins.ask(keyOfScriptHash(scripthash), ({ total, coins }) => {
      if (total > caller.services.limits.history) throw tooLarge(caller, "coins");
      return coins.map(({ txid, vout, height, value }) => ({ tx_hash: txid, tx_pos: vout, height, value }));
    }),
  ),
  "blockchain.scripthash.subscribe": method({ scripthash: hash }, ({ scripthash }, caller) => {
    const subscription = caller.subscriptions.add(scripthash);
    const answer = caller.lookups.states.ask(subscription.watch, (state) => {
      if (!state) throw tooLarge(caller, "transactions");
      subscription.sent = (subscription.watch.state ?? state).status;
      return subscription.sent;
    });
    return async () => {
      try {
        return await answer();
      } finally {
        if (subscription.sent === undefined) caller.subscriptions.remove(scripthash);
      }
    };
  }),
  "blockchain.scripthash.unsubscribe": method({ scripthash: hash }, ({ scripthash }, { subscriptions }) => {
    const removed = subscriptions.remove(scripthash);
    return () => removed;
  }),
};
