import { isHash, parseTxid } from "@assay/core";
import { transactionByTxid } from "@assay/db/read";
import { notFound } from "next/navigation";
import type { ReactNode } from "react";
import { TransactionCard } from "../../../components/transaction.tsx";
import { explorer } from "../../../lib/context.ts";

export default async function TransactionPage({ params }: { params: Promise<{ txid: string }> }): Promise<ReactNode> {
  const { txid } = await params;
  const record = (isHash(txid) && (await transactionByTxid(explorer().pool, parseTxid(txid)))) || notFound();
  return (
    <>
      <TransactionCard record={record} />
      <a href={`/tx/${record.txid}/proof`}>Proof</a>
    </>
  );
}
