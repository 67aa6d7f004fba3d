"use server";

import {
  checkInputs,
  checkTransaction,
  DecodeError,
  decodeTransaction,
  fromHex,
  outputTotal,
  REJECT_CODES,
  Rejection,
  type Transaction,
  toHex,
} from "@assay/core";
import type { TransactionRecord } from "@assay/db/read";
import { whereabouts } from "@assay/db/read/listings";
import { findPrevouts } from "@assay/db/read/prevouts";
import type { ReactNode } from "react";
import { Hash } from "../../components/hash.tsx";
import { TransactionBody } from "../../components/tx/body.tsx";
import { Notice } from "../../components/ui.tsx";
import { readPage } from "../../lib/context.ts";
import { count } from "../../lib/format.ts";

export interface Decoded {
  readonly view: ReactNode;
  /** Set if it is a transaction that is not here already. */
  readonly hex?: string;
}

/** A standard transaction cannot hold more. */
const MOST_LOOKED_UP = 2500;

function parse(hex: string): Transaction | string {
  if (/^(cHNidP|70736274ff)/i.test(hex))
    return "That is a PSBT. Finalise it in your wallet, and paste the raw transaction that it gives.";
  if (hex.length === 64)
    return "That is as long as a transaction ID. Use the search box for those; this takes a whole transaction.";
  if (!/^([0-9a-f]{2})+$/i.test(hex)) return "A raw transaction is an even number of hexadecimal digits.";
  try {
    return decodeTransaction(fromHex(hex));
  } catch (error) {
    if (error instanceof DecodeError) return `It does not decode: ${error.message}.`;
    throw error;
  }
}

function brokenRule(check: () => void): string | undefined {
  try {
    check();
    return undefined;
  } catch (error) {
    if (error instanceof Rejection) return `${REJECT_CODES[error.code]} (${error.code})`;
    throw error;
  }
}

export async function decode(text: unknown): Promise<Decoded> {
  const tx = parse(
    String(text)
      .replace(/[\s"']/g, "")
      .replace(/^0x/i, ""),
  );
  if (typeof tx === "string")
    return {
      view: (
        <Notice tone="bad" title="That is not a transaction">
          {tx}
        </Notice>
      ),
    };
  const malformed = brokenRule(() => checkTransaction(tx));
  if (malformed)
    return {
      view: (
        <Notice tone="bad" title="No block could hold this transaction">
          {malformed}
        </Notice>
      ),
    };

  const { txid } = tx;
  const [status, places, found] = await readPage((sql, status) =>
    Promise.all([
      status,
      whereabouts(sql, status.indexed ? [txid] : []),
      findPrevouts(sql, status.indexed && !tx.isCoinbase ? tx.inputs.slice(0, MOST_LOOKED_UP) : []),
    ]),
  );
  const known = places.has(txid);
  const coins = found.flatMap((each) => each?.coin ?? []);
  const funded = coins.length === tx.inputs.length;
  const fee = funded ? outputTotal(coins) - outputTotal(tx.outputs) : 0;
  const record: TransactionRecord = {
    txid,
    tx,
    prevouts: funded ? coins : [],
    fee,
    confirmation: undefined,
    firstSeen: undefined,
  };
  const invalid = funded && !known && brokenRule(() => checkInputs(tx, coins, status.height + 1));
  const rival = found.find((each) => each?.spentBy && each.spentBy !== txid)?.spentBy;
  const view = (
    <>
      <Notice
        tone={known ? "good" : "plain"}
        title={known ? "This transaction is here already" : "Decoded, and not yet broadcast"}
      >
        <Hash value={txid} href={known ? `/tx/${txid}` : undefined} full />
      </Notice>
      {invalid && (
        <Notice tone="bad" title="The next block could not hold it">
          {invalid}
        </Notice>
      )}
      {rival && (
        <Notice tone="warn" title="One of its coins is taken">
          <Hash value={rival} href={`/tx/${rival}`} copy={false} /> spends it. Unless that is unconfirmed and this pays
          more, this will be refused.
        </Notice>
      )}
      {!funded && !tx.isCoinbase && (
        <Notice tone="warn" title="Its fee is unknown">
          {status.indexed
            ? `Only ${count(coins.length)} of the ${count(tx.inputs.length)} coins that it spends were found here.`
            : "Coins cannot be looked up until Assay has caught up."}
        </Notice>
      )}
      <TransactionBody record={record} />
    </>
  );
  return { view, hex: known ? undefined : toHex(tx.raw) };
}
