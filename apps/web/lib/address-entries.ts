/** The two lists of an address's page. Unconfirmed entries lead the first page of each. */
import { outputTotal, type ScriptHash, scriptHashOf, type TxOutput } from "@assay/core";
import { type Queryable, scriptMempool, scriptMempoolUtxos, scriptUtxos } from "@assay/db/read";
import { scriptMovements } from "@assay/db/read/movements";
import type { Entry } from "../components/address/tables.tsx";
import { PAGE_SIZE } from "./links.ts";

/** Where a page starts: below this position, and for coins below this output. */
export interface Cursor {
  readonly position: number;
  readonly vout: number;
}

export interface EntryPage {
  readonly entries: readonly Entry[];
  readonly next: Cursor | undefined;
  /** More is unconfirmed than is listed. */
  readonly crowded: boolean;
}

export async function historyPage(sql: Queryable, hash: ScriptHash, cursor?: Cursor): Promise<EntryPage> {
  const [pending, movements] = await Promise.all([
    cursor ? [] : scriptMempool(sql, hash, PAGE_SIZE + 1),
    scriptMovements(sql, hash, PAGE_SIZE + 1, cursor?.position),
  ]);
  const own = (coins: readonly TxOutput[]): number =>
    outputTotal(coins.filter(({ script }) => scriptHashOf(script) === hash));
  return {
    entries: [
      ...pending.slice(0, PAGE_SIZE).map(({ txid, tx, prevouts, firstSeen }) => ({
        txid,
        sats: own(tx.outputs) - own(prevouts),
        time: firstSeen && firstSeen.getTime() / 1000,
      })),
      ...movements
        .slice(0, PAGE_SIZE)
        .map(({ txid, received, sent, height, time }) => ({ txid, sats: received - sent, height, time })),
    ],
    next: movements.length > PAGE_SIZE ? { position: movements[PAGE_SIZE - 1].position, vout: 0 } : undefined,
    crowded: pending.length > PAGE_SIZE,
  };
}

export async function coinsPage(sql: Queryable, hash: ScriptHash, cursor?: Cursor): Promise<EntryPage> {
  const [pending, confirmed] = await Promise.all([
    cursor ? [] : scriptMempoolUtxos(sql, hash),
    scriptUtxos(sql, hash, PAGE_SIZE + 1, cursor),
  ]);
  const last = confirmed.length > PAGE_SIZE ? confirmed[PAGE_SIZE - 1] : undefined;
  return {
    entries: [...pending.slice(0, PAGE_SIZE), ...confirmed.slice(0, PAGE_SIZE)].map(
      ({ txid, vout, value, confirmation }) => ({
        txid,
        vout,
        sats: value,
        height: confirmation?.height,
        time: confirmation?.blockTime,
      }),
    ),
    next: last?.confirmation && { position: last.confirmation.position, vout: last.vout },
    crowded: pending.length > PAGE_SIZE,
  };
}
