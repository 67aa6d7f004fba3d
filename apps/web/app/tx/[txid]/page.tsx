import { outputTotal } from "@assay/core";
import { formatAmount } from "@assay/core/encoding/amounts";
import { outspends, type Queryable, type TransactionRecord } from "@assay/db/read";
import { feeAdvice } from "@assay/db/read/fee-advice";
import { mempoolOutlook } from "@assay/db/read/mempool";
import { replacementTimeline } from "@assay/db/read/replacements";
import type { Metadata } from "next";
import { redirect } from "next/navigation";
import { cache, type ReactNode } from "react";
import { Hash } from "../../../components/hash.tsx";
import { Live } from "../../../components/live.tsx";
import { PoisoningNotice } from "../../../components/poisoning.tsx";
import { NoMempool } from "../../../components/queue/no-mempool.tsx";
import { TransactionBody } from "../../../components/tx/body.tsx";
import { TransactionStatus } from "../../../components/tx/status.tsx";
import { Tracker, type TrackerProps } from "../../../components/tx/tracker.tsx";
import { UnseenTransaction } from "../../../components/tx/unseen.tsx";
import { Changes, Timeline } from "../../../components/tx/versions.tsx";
import { PageHead } from "../../../components/ui.tsx";
import { NotifyButton, WatchButton } from "../../../components/watch.tsx";
import { explorer, readPage } from "../../../lib/context.ts";
import { findTransaction } from "../../../lib/find-transaction.ts";
import { count, shortHash } from "../../../lib/format.ts";
import { pageFreshness } from "../../../lib/freshness.ts";
import { coinLink, decodedOrSame, numberParam, PAGE_SIZE, pageStart, type SearchParams } from "../../../lib/links.ts";
import { poisoningIn } from "../../../lib/poisoning.ts";
import { standingOf } from "../../../lib/standing.ts";
import { readTrail, routeFrom } from "../../../lib/trail.ts";

interface Props {
  readonly params: Promise<{ txid: string }>;
  readonly searchParams: Promise<SearchParams>;
}

async function readTracker(sql: Queryable, { txid }: TransactionRecord): Promise<TrackerProps | undefined> {
  const [advice, outlook] = await Promise.all([feeAdvice(sql, txid), mempoolOutlook(sql)]);
  return advice && { advice, outlook };
}

const stateOf = (record: TransactionRecord): string =>
  record.confirmation ? "confirmed" : "replacedBy" in record ? "replaced" : "mempool";

/** The query comes as JSON, since `cache` compares its arguments by identity. */
const load = cache(async (txid: string, queryJson: string) => {
  const query: SearchParams = JSON.parse(queryJson);
  const freshness = await pageFreshness();
  return readPage(async (sql, status) => {
    const record = status.indexed ? await findTransaction(sql, txid) : undefined;
    if (!record) return { status, freshness, found: undefined };
    const starts = {
      in: pageStart(numberParam(query.in), record.tx.inputs.length),
      out: pageStart(numberParam(query.out), record.tx.outputs.length),
    };
    const standing = await standingOf(sql, record);
    // The page of one that was sped up goes on tracking the payment.
    const tracked = standing.successor?.effect.spedUp ? standing.successor.record : record;
    const [spends, trail, steps, poisoning, tracker] = await Promise.all([
      outspends(sql, record, starts.out, starts.out + PAGE_SIZE - 1),
      readTrail(sql, record, routeFrom(query)),
      replacementTimeline(sql, record.txid),
      poisoningIn(sql, record, explorer().network),
      freshness.mempoolLive && stateOf(tracked) === "mempool" ? readTracker(sql, tracked) : undefined,
    ]);
    return {
      status,
      freshness,
      found: { record, starts, spends, standing, tracked, trail, steps, poisoning, tracker },
    };
  });
});

async function read({ params, searchParams }: Props): ReturnType<typeof load> {
  const { txid } = await params;
  const outpoint = /^([0-9a-f]{64}):(\d{1,9})$/i.exec(decodedOrSame(txid));
  if (outpoint) redirect(coinLink(outpoint[1].toLowerCase(), "out", Number(outpoint[2])));
  return load(txid, JSON.stringify(await searchParams));
}

export async function generateMetadata(props: Props): Promise<Metadata> {
  const { found } = await read(props);
  if (!found) return { title: "Transaction not found" };
  const { record, standing } = found;
  const total = formatAmount(outputTotal(record.tx.outputs), "BTC", { group: true, trim: true });
  const unconfirmed = "replacedBy" in record ? "replaced by another transaction" : "waiting to be confirmed";
  const state = record.confirmation ? `confirmed in block ${count(record.confirmation.height)}` : unconfirmed;
  // A tab shows only the first few letters.
  const title = `${/confirmed/i.test(standing.headline) ? "✓ " : ""}${standing.headline} · Transaction ${shortHash(record.txid)}`;
  return { title, description: `${total} BTC, ${state}.` };
}

export default async function TransactionPage(props: Props): Promise<ReactNode> {
  const { status, freshness, found } = await read(props);
  if (!found) return <UnseenTransaction txid={(await props.params).txid} status={status} />;
  const { record, starts, spends, standing, tracked, trail, steps, poisoning, tracker } = found;
  const { txid } = record;
  const { headline, successor } = standing;
  const latest = successor?.record ?? record;
  const unsettled = !latest.confirmation || status.height - latest.confirmation.height < 5;
  const path = `tx/${txid}`;
  const actions = (
    <>
      <NotifyButton news={[{ path, headline, name: `Transaction ${shortHash(txid)}` }]} offer={!latest.confirmation} />
      <WatchButton path={path} />
    </>
  );
  return (
    <>
      <Live
        tip={status.tip}
        tx={{ txid: latest.txid, state: stateOf(latest) }}
        mempoolFees={tracker?.outlook.totalFee}
        background={unsettled ? { path, headline } : undefined}
      />
      <PageHead title={record.tx.isCoinbase ? "Coinbase transaction" : "Transaction"} actions={actions}>
        <Hash value={txid} full />
      </PageHead>
      <TransactionStatus
        record={record}
        status={status}
        successor={successor}
        place={tracker?.advice.place}
        current={freshness.state === "current"}
      />
      {poisoning && <PoisoningNotice {...poisoning} />}
      {successor && <Changes effect={successor.effect} network={explorer().network} />}
      {tracker && <Tracker {...tracker} ofSuccessor={tracked !== record} />}
      {stateOf(tracked) === "mempool" && !freshness.mempoolLive && <NoMempool freshness={freshness} />}
      <Timeline steps={steps} txid={txid} />
      <TransactionBody
        record={record}
        starts={starts}
        spends={spends}
        trail={trail}
        historyFrom={status.historyFrom}
        effectiveRate={tracked === record ? tracker?.advice.place.effectiveFeeRate : undefined}
      />
    </>
  );
}
