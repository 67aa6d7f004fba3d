import "../wallet/wallet.css";
import { UserError } from "@assay/core";
import { type PaymentRequest, parsePaymentRequest, paymentStatusLink, refuseDust } from "@assay/core/payments/index";
import { readFreshness } from "@assay/db/read/freshness";
import { type PaymentReport, paymentReport } from "@assay/db/read/payments";
import type { Metadata } from "next";
import { cache, type ReactNode } from "react";
import { Amount } from "../../components/amount.tsx";
import { Notice, PageHead } from "../../components/ui.tsx";
import { explorer, readPage } from "../../lib/context.ts";
import { LiveRequest } from "./live-request.tsx";
import { RequestForm } from "./request-form.tsx";
import { headlineOf } from "./request-words.ts";

type Query = Record<string, string | string[] | undefined>;

/** Undefined while the indexes are being built. */
function statusOf(request: PaymentRequest): Promise<PaymentReport | undefined> {
  return readPage(async (sql, { indexed }) =>
    indexed ? paymentReport(sql, request, explorer().network, await readFreshness(sql)) : undefined,
  );
}

/** Read once for the title and the page, so that they agree. */
const read = cache(async (query: string): Promise<{ request: PaymentRequest; status: PaymentReport | undefined }> => {
  const { network } = explorer();
  const request = parsePaymentRequest(new URLSearchParams(query), network);
  refuseDust(request, network);
  return { request, status: await statusOf(request) };
});

interface PayProps {
  readonly searchParams: Promise<Query>;
}

async function queryOf({ searchParams }: PayProps): Promise<URLSearchParams> {
  const pairs = Object.entries(await searchParams).flatMap(([name, all = []]) =>
    [all].flat().map((one) => [name, one]),
  );
  return new URLSearchParams(pairs);
}

export async function generateMetadata(props: PayProps): Promise<Metadata> {
  const query = await queryOf(props);
  // The page says why a request cannot be read.
  const found = query.has("after") ? await read(String(query)).catch(() => undefined) : undefined;
  const title = found?.status ? `${headlineOf(found.status)} · Payment request` : "Payment request";
  return { title, robots: { index: false } };
}

async function requestView(query: URLSearchParams): Promise<ReactNode> {
  const { network } = explorer();
  const { request, status } = await read(String(query));
  const { amount, label, message, price } = request;
  return (
    <>
      <PageHead
        kicker="Payment request"
        title={
          <>
            Pay <Amount sats={amount} trim /> {price && `(${price})`}
          </>
        }
      >
        {label && (
          <p className="wrapped">
            To <bdi>{label}</bdi>
          </p>
        )}
        {message && (
          <p className="wrapped">
            <bdi>{message}</bdi>
          </p>
        )}
      </PageHead>
      <LiveRequest
        request={request}
        networkName={network.name}
        statusLink={paymentStatusLink(request)}
        initial={status}
      />
    </>
  );
}

/** A link with `after` is a request. Any other query only fills in the form that makes one. */
export default async function PayPage(props: PayProps): Promise<ReactNode> {
  const query = await queryOf(props);
  if (!query.has("after")) {
    const { network, currencies } = explorer<{ currencies: string[] }>();
    return (
      <>
        <PageHead title="Request a payment">
          The request lives in its link, and the server stores none of it. Give each one a new address.
        </PageHead>
        <RequestForm networkName={network.name} currencies={currencies} given={Object.fromEntries(query)} />
      </>
    );
  }
  try {
    return await requestView(query);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return (
      <>
        <PageHead title="This payment request cannot be used" />
        <Notice tone="bad">{error.message} Ask its sender for a new link.</Notice>
      </>
    );
  }
}
