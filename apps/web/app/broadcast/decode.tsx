"use server";

import {
  ChainCoin,
  checkInputs,
  checkTransaction,
  equalBytes,
  outputTotal,
  policyVsize,
  REJECT_CODES,
  Rejection,
  type Txid,
  toHex,
  toTxid,
  UNCONFIRMED,
  UserError,
} from "@assay/core";
import { type ChainStatus, type Queryable, type TransactionRecord, transactionsByTxid } from "@assay/db/read";
import { findPrevouts } from "@assay/db/read/prevouts";
import { Fragment, type ReactNode } from "react";
import { Fee } from "../../components/amount.tsx";
import { Hash } from "../../components/hash.tsx";
import { TransactionBody } from "../../components/tx/body.tsx";
import { Notice } from "../../components/ui.tsx";
import { readPage } from "../../lib/context.ts";
import { count, feeRate } from "../../lib/format.ts";
import { pageFreshness } from "../../lib/freshness.ts";
import { readSubmission, type Submitted } from "./submission.ts";

export interface Decoded {
  readonly view: ReactNode;
  /** Set if there is something to send: parents first, and the last is the one to go to afterwards. */
  readonly ready?: readonly { readonly txid: Txid; readonly hex: string }[];
}

/** A standard transaction or package cannot hold more. */
const MOST_LOOKED_UP = 2500;

interface Examined extends Submitted {
  readonly record: TransactionRecord;
  readonly known: boolean;
  /** How many of its coins are here, or made by its package. */
  readonly found: number;
  readonly rival: Txid | undefined;
  /** An input that its PSBT describes otherwise than the chain does, or -1. */
  readonly misstated: number;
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

async function examine(sql: Queryable, indexed: boolean, all: readonly Submitted[]): Promise<Examined[]> {
  const outpoints = all.flatMap(({ tx }) => tx.inputs).slice(0, indexed ? MOST_LOOKED_UP : 0);
  const [records, stored] = await Promise.all([
    transactionsByTxid(sql, indexed ? all.map(({ tx }) => tx.txid) : []),
    findPrevouts(sql, outpoints),
  ]);
  const made = new Map(all.map(({ tx }) => [tx.txid, tx.outputs]));
  return all.map((submitted) => {
    const { tx, claimed } = submitted;
    const own = stored.splice(0, tx.inputs.length);
    const seen = tx.inputs.map(({ prevHash, prevIndex }, i) => {
      const output = made.get(toTxid(prevHash))?.[prevIndex];
      return own[i]?.coin ?? (output && new ChainCoin(UNCONFIRMED, output.value, output.script));
    });
    const coins = seen.flatMap(
      (coin, i) => coin ?? (claimed ? new ChainCoin(UNCONFIRMED, claimed[i].value, claimed[i].script) : []),
    );
    const funded = coins.length === tx.inputs.length;
    const fee = funded ? outputTotal(coins) - outputTotal(tx.outputs) : 0;
    const { txid } = tx;
    const known = records.get(txid);
    // Under one txid there may be another witness.
    const same = known && equalBytes(known.tx.raw, tx.raw) ? known : undefined;
    return {
      ...submitted,
      record: same ?? { txid, tx, prevouts: funded ? coins : [], fee, confirmation: undefined, firstSeen: undefined },
      known: known !== undefined,
      found: seen.filter(Boolean).length,
      rival: own.find((each) => each?.spentBy && each.spentBy !== txid)?.spentBy,
      misstated: seen.findIndex(
        (coin, i) =>
          coin && claimed && (coin.value !== claimed[i].value || !equalBytes(coin.script, claimed[i].script)),
      ),
    };
  });
}

function preview(
  each: Examined,
  status: ChainStatus,
  mempoolLive: boolean,
  unsent: readonly TransactionRecord[],
): ReactNode {
  const { record, known, found, rival, misstated, unfinished, claimed } = each;
  const { tx, txid, prevouts } = record;
  const invalid = prevouts.length > 0 && !known && brokenRule(() => checkInputs(tx, prevouts, status.height + 1));
  return (
    <>
      {unfinished && !known ? (
        <Notice tone="warn" title="A PSBT that is not ready to send">
          {unfinished} Its size, and so its fee rate, is not final until it is signed.
        </Notice>
      ) : (
        <Notice
          tone={known ? "good" : "plain"}
          title={
            known
              ? "This transaction is here already"
              : mempoolLive
                ? "Decoded, and not yet broadcast"
                : "Decoded, and not known here"
          }
        >
          <Hash value={txid} href={known ? `/tx/${txid}` : undefined} full />
        </Notice>
      )}
      {misstated >= 0 && (
        <Notice tone="bad" title={`The PSBT misstates what input ${misstated} spends`}>
          The amounts below are the chain's. Do not sign it.
        </Notice>
      )}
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
      {found < tx.inputs.length && !tx.isCoinbase && (
        <Notice tone="warn" title={claimed ? "Its fee rests on the PSBT's own word" : "Its fee is unknown"}>
          {status.indexed
            ? `Only ${count(found)} of the ${count(tx.inputs.length)} coins that it spends were found here.`
            : "Coins cannot be looked up until Assay has caught up."}
        </Notice>
      )}
      <TransactionBody record={record} unsigned={unfinished !== undefined} unsent={unsent} />
    </>
  );
}

function packageSummary(all: readonly Examined[]): ReactNode {
  const fee = all.reduce((sum, { record }) => sum + record.fee, 0);
  const vsize = all.reduce(
    (sum, { tx, record: { prevouts } }) => sum + (prevouts.length > 0 ? policyVsize(tx, prevouts) : tx.vsize),
    0,
  );
  return (
    <Notice title={`A package of ${all.length} transactions`}>
      They are sent together, parents first, so that a child can pay for its parents.{" "}
      {all.every(({ record, unfinished }) => record.prevouts.length > 0 && !unfinished) && (
        <>
          In all they pay <Fee sats={fee} /> for {count(vsize)} vB, or {feeRate(fee / vsize)}.
        </>
      )}
    </Notice>
  );
}

const refused = (title: string, why: string): Decoded => ({
  view: (
    <Notice tone="bad" title={title}>
      {why}
    </Notice>
  ),
});

export async function decode(text: unknown): Promise<Decoded> {
  let submitted: Submitted[];
  try {
    submitted = readSubmission(String(text));
  } catch (error) {
    if (error instanceof UserError) return refused("That is not a transaction", error.message);
    throw error;
  }
  const malformed = submitted.map(({ tx }) => brokenRule(() => checkTransaction(tx))).find(Boolean);
  if (malformed) return refused("No block could hold this transaction", malformed);
  const { mempoolLive } = await pageFreshness();
  const [status, all] = await readPage(
    async (sql, status) => [status, await examine(sql, status.indexed, submitted)] as const,
  );
  const fresh = all.filter(({ known }) => !known);
  const unsent = fresh.map(({ record }) => record);
  const view =
    all.length === 1 ? (
      preview(all[0], status, mempoolLive, unsent)
    ) : (
      <>
        {packageSummary(all)}
        {all.map((each, i) => (
          <Fragment key={each.tx.txid}>
            <h2 className="part-head">
              Transaction {i + 1} of {all.length}
            </h2>
            {preview(each, status, mempoolLive, unsent)}
          </Fragment>
        ))}
      </>
    );
  const sendable = fresh.length > 0 && !fresh.some(({ unfinished }) => unfinished);
  return { view, ready: sendable ? fresh.map(({ tx }) => ({ txid: tx.txid, hex: toHex(tx.raw) })) : undefined };
}
