/** The same six methods twice: by script hash, and from 1.7 by the script itself, with each list inside an object. */
import { displayHash, sha256 } from "@assay/core";
import { type History, spellList } from "@assay/db/read/script-batches";
import { hasAllHistory } from "../../history.ts";
import { ErrorCode, JsonText, RpcError } from "../json-rpc.ts";
import { hash, type Parser, script } from "../params.ts";
import type { Later, ReadAhead } from "../read-ahead.ts";
import { keyOfScriptHash, pendingHeight } from "../status.ts";
import { type Caller, type Method, method } from "./method.ts";
import { speaks } from "./server.ts";

/** Electrum compares these words for equality. */
function tooLarge(caller: Caller): RpcError {
  return new RpcError(speaks(caller, 1, 7) ? ErrorCode.historyTooLarge : ErrorCode.badRequest, "history too large");
}

/** Written by hand, since objects would cost several times as much. It holds only hex and whole numbers. */
function historyJson({ confirmed, pending }: Pick<History, "confirmed" | "pending">): string {
  const settled = spellList(confirmed, (txid, height) => `,{"tx_hash":"${txid}","height":${height}}`);
  const waiting = pending.map(
    (entry) => `,{"tx_hash":"${entry.txid}","height":${pendingHeight(entry)},"fee":${entry.fee}}`,
  );
  return `[${(settled + waiting.join("")).slice(1)}]`;
}

/** A look-up of a script's history, which is refused if a snapshot has cut that short. */
function askIfWhole<Key, Value, Result>(
  { lookups, services }: Caller,
  scriptHash: string,
  [lookup, key]: readonly [ReadAhead<Key, Value>, Key],
  present: (value: Value) => Result,
): Later<Result> {
  if (hasAllHistory(services)) return lookup.ask(key, present);
  let refusal: string | undefined;
  const judged = lookups.refusals.ask(keyOfScriptHash(scriptHash), (found) => found);
  const answer = lookup.ask(key, (value) => {
    if (refusal) throw new RpcError(ErrorCode.badRequest, refusal);
    return present(value);
  });
  return async () => {
    refusal = await judged();
    return answer();
  };
}

function scriptMethods(family: "scripthash" | "scriptpubkey", toHash: Parser<string>): Record<string, Method> {
  const prefix = `blockchain.${family}`;
  const subscribe = `${prefix}.subscribe`;
  const taking = (prepare: (scriptHash: string, caller: Caller) => Later<unknown>): Method =>
    method<Record<string, string>>({ [family]: toHash }, (args, caller) => prepare(args[family], caller));
  const listed = (name: string, json: string): JsonText =>
    new JsonText(family === "scripthash" ? json : `{"${name}":${json}}`);
  return {
    [`${prefix}.get_balance`]: taking((scriptHash, { lookups }) =>
      lookups.balances.ask(keyOfScriptHash(scriptHash), (balance) => balance),
    ),
    [`${prefix}.get_history`]: taking((scriptHash, caller) =>
      askIfWhole(caller, scriptHash, [caller.lookups.histories, keyOfScriptHash(scriptHash)], (history) => {
        if (history.total > caller.services.limits.history) throw tooLarge(caller);
        return listed("history", historyJson(history));
      }),
    ),
    [`${prefix}.get_mempool`]: taking((scriptHash, { lookups }) =>
      lookups.pending.ask(keyOfScriptHash(scriptHash), (history) => listed("history", historyJson(history))),
    ),
    [`${prefix}.listunspent`]: taking((scriptHash, caller) =>
      caller.lookups.coins.ask(keyOfScriptHash(scriptHash), ({ total, coins }) => {
        if (total > caller.services.limits.history) throw tooLarge(caller);
        const utxos = coins.map(({ txid, vout, height, value }) => ({ tx_hash: txid, tx_pos: vout, height, value }));
        return listed("utxos", JSON.stringify(utxos));
      }),
    ),
    [subscribe]: taking((scriptHash, caller) => {
      const subscription = caller.subscriptions.addScript(subscribe, scriptHash);
      const answer = askIfWhole(caller, scriptHash, [caller.lookups.states, subscription.watch], (state) => {
        if (!state) throw tooLarge(caller);
        subscription.sent = (subscription.watch.state ?? state).status;
        return subscription.sent;
      });
      return async () => {
        try {
          return await answer();
        } finally {
          if (subscription.sent === undefined) caller.subscriptions.remove(scriptHash);
        }
      };
    }),
    [`${prefix}.unsubscribe`]: taking((scriptHash, { subscriptions }) => {
      const removed = subscriptions.remove(scriptHash);
      return () => removed;
    }),
  };
}

export const SCRIPT_METHODS: Record<string, Method> = {
  ...scriptMethods("scripthash", hash),
  ...scriptMethods("scriptpubkey", (value, name) => displayHash(sha256(script(value, name)))),
};
