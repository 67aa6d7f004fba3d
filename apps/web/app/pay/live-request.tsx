"use client";

import { NETWORKS, type NetworkName } from "@assay/core/consensus/networks";
import { formatAmount } from "@assay/core/encoding/amounts";
import { leastPayment, type PaymentRequest } from "@assay/core/payments/request";
import type { PaymentState } from "@assay/core/payments/status";
import { formatPaymentUri } from "@assay/core/payments/uri";
import type { PaymentReport } from "@assay/db/read/payments";
import { useRouter } from "next/navigation";
import { type ReactNode, useEffect, useState } from "react";
import { Amount } from "../../components/amount.tsx";
import { CopyButton, Hash } from "../../components/hash.tsx";
import { BACKGROUND_MILLISECONDS } from "../../components/live.tsx";
import { Qr } from "../../components/qr.tsx";
import { Wait } from "../../components/queue/wait.tsx";
import { Badge, Card, Fact, Notice, type Tone } from "../../components/ui.tsx";
import { NotifyButton } from "../../components/watch.tsx";
import { count, plural, utcTime } from "../../lib/format.ts";
import { askJson } from "../wallet/server.ts";
import { ProofCheck } from "./proof-check.tsx";
import { headlineOf, wordsFor } from "./request-words.ts";

const POLL_MILLISECONDS = 2000;
const PROVED_DEPTH = 6;

const PAYMENT_STATES: Readonly<Record<PaymentState, readonly [Tone, string]>> = {
  seen: ["warn", "Unconfirmed"],
  confirmed: ["good", "Confirmed"],
  reorged: ["bad", "Its block was undone"],
  replaced: ["plain", "Replaced"],
  "double-spent": ["bad", "Double-spent"],
  dropped: ["warn", "Left the mempool"],
};

/** The amount is in BTC whatever the visitor's unit, as wallets take it when it is pasted. */
function Terms({ request: { address, amount, expires } }: { request: PaymentRequest }): ReactNode {
  const btc = formatAmount(amount, "BTC", { trim: true });
  return (
    <dl className="terms">
      <Fact label="Pay">
        <span className="hash full">
          <span>{address}</span>
          <CopyButton text={address} label="Copy the address" />
        </span>
      </Fact>
      <Fact label="Amount">
        <span className="hash full">
          <span>{btc} BTC</span>
          <CopyButton text={btc} label="Copy the amount" />
        </span>
      </Fact>
      {expires !== undefined && <Fact label="You must pay by">{utcTime(expires)}</Fact>}
    </dl>
  );
}

function usePolled(link: string, initial?: PaymentReport): { status?: PaymentReport; failure?: string } {
  const [polled, setPolled] = useState<{ status?: PaymentReport; failure?: string }>({ status: initial });
  useEffect(() => {
    let asking = false;
    let askedAt = 0;
    const timer = setInterval(async () => {
      if (asking || (document.hidden && Date.now() - askedAt < BACKGROUND_MILLISECONDS)) return;
      asking = true;
      askedAt = Date.now();
      await askJson<PaymentReport>(link).then(
        (status) => setPolled({ status }),
        ({ message }: Error) => setPolled(({ status }) => ({ status, failure: message })),
      );
      asking = false;
    }, POLL_MILLISECONDS);
    return () => clearInterval(timer);
  }, [link]);
  return polled;
}

function Countdown({ until }: { until: number }): ReactNode {
  const [left, setLeft] = useState<number>();
  useEffect(() => {
    const tick = (): void => setLeft(Math.max(0, Math.floor(until - Date.now() / 1000)));
    tick();
    const timer = setInterval(tick, 1000);
    return () => clearInterval(timer);
  }, [until]);
  if (left === undefined || left >= 3600) return null;
  return `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")} left`;
}

interface NewsProps {
  readonly status: PaymentReport;
  /** What the server drew the page and its title from. */
  readonly drawn: PaymentReport | undefined;
  readonly address: string;
}

/** Tells of a change to someone who is looking elsewhere. */
function News({ status, drawn, address }: NewsProps): ReactNode {
  const headline = headlineOf(status);
  const titled = drawn && headlineOf(drawn);
  const router = useRouter();
  useEffect(() => {
    if (headline !== titled) router.refresh();
  }, [router, headline, titled]);
  const news = [{ path: `pay/${address}`, name: `Payment to ${address}`, headline }];
  return (
    <div className="row optional">
      <NotifyButton news={news} offer={!status.settled} />
    </div>
  );
}

function Standing({ status }: { status: PaymentReport }): ReactNode {
  const { settled, amount, received, confirmations, requiredConfirmations } = status;
  const [tone, title, meaning] = wordsFor(status);
  return (
    <>
      <div role="status">
        <Notice tone={settled ? "good" : tone} title={title}>
          {meaning} {settled && "The request is settled."}
        </Notice>
      </div>
      <dl className="facts">
        <Fact label="Received">
          <Amount sats={received} trim />
        </Fact>
        {received > 0 && received !== amount && (
          <Fact label={received < amount ? "Short by" : "Over by"}>
            <Amount sats={Math.abs(received - amount)} trim />
          </Fact>
        )}
        <Fact label="Confirmations" note={`${requiredConfirmations} needed`}>
          {count(confirmations)}
        </Fact>
      </dl>
    </>
  );
}

interface PaymentRowProps {
  readonly payment: PaymentReport["payments"][number];
  /** Whether the server has lost sight of the mempool. */
  readonly blind: boolean;
  readonly children: ReactNode;
}

function PaymentRow({ payment, blind, children }: PaymentRowProps): ReactNode {
  const { txid, value, state, confirmations, late, replacedBy, wait } = payment;
  const [tone, name] = blind && state === "dropped" ? (["warn", "Seen earlier"] as const) : PAYMENT_STATES[state];
  const ids = (
    <>
      <Hash value={txid} href={`/tx/${txid}`} />
      {replacedBy && (
        <>
          {" "}
          gave way to <Hash value={replacedBy} href={`/tx/${replacedBy}`} />
        </>
      )}
    </>
  );
  return (
    <Fact label="Payment" note={ids}>
      <span className="row">
        <Amount sats={value} trim />
        <Badge tone={tone}>{confirmations > 0 ? plural(confirmations, "confirmation") : name}</Badge>
        {late && <Badge tone="warn">Late</Badge>}
        <Wait wait={wait} />
        {children}
      </span>
    </Fact>
  );
}

interface LiveRequestProps {
  readonly request: PaymentRequest;
  readonly networkName: NetworkName;
  readonly statusLink: string;
  readonly initial: PaymentReport | undefined;
}

export function LiveRequest({ request, networkName, statusLink, initial }: LiveRequestProps): ReactNode {
  const { status, failure } = usePolled(statusLink, initial);
  const doubt = failure ?? status?.message;
  const due = request.amount - (status?.received ?? 0);
  const open = due > 0 && !status?.expired;
  // After a part payment the code asks for the rest, so that scanning it again does not overpay.
  const shown = open ? { ...request, amount: Math.max(due, leastPayment(request, NETWORKS[networkName])) } : request;
  const uri = formatPaymentUri(shown);
  const depth = Math.max(PROVED_DEPTH, Math.min(request.confirmations ?? 1, 144));
  const aside = open && request.expires !== undefined && <Countdown until={request.expires} />;
  return (
    <div className="stack">
      <div className="grid">
        <Card title={open ? "How to pay" : "What was asked"} aside={aside} id="request">
          <div className="beside-qr">
            {open && <Qr text={uri} label="QR code of the payment URI" />}
            <div className="stack">
              <Terms request={shown} />
              {open && (
                <p>
                  <a className="button primary" href={uri}>
                    Open in a wallet
                  </a>
                </p>
              )}
            </div>
          </div>
          {open && <Hash value={uri} full />}
          <p className="muted small">
            Anyone can make a link like this one. Its label, message and price are its maker's word alone.
          </p>
        </Card>
        <Card title="Status" aside={<a href={statusLink}>As JSON</a>} id="status">
          {doubt && (
            <Notice tone="warn" title="The status may be out of date">
              {doubt}
            </Notice>
          )}
          {status ? <Standing status={status} /> : <Notice>The status is not known until the chain is indexed.</Notice>}
          {status && <News status={status} drawn={initial} address={request.address} />}
        </Card>
      </div>
      {status && status.payments.length > 0 && (
        <Card title="Payments" id="payments">
          <dl className="facts">
            {status.payments.map((payment) => (
              <PaymentRow key={`${payment.txid} ${payment.height}`} payment={payment} blind={status.message !== null}>
                {payment.confirmations > 0 && (
                  <ProofCheck payment={payment} address={request.address} networkName={networkName} depth={depth} />
                )}
              </PaymentRow>
            ))}
          </dl>
        </Card>
      )}
    </div>
  );
}
