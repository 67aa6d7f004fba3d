import { formatBtc, scriptHashOf, scriptOfAddress } from "@assay/core";
import { inSnapshot, scriptHistory, scriptSummary, transactionsAt } from "@assay/db/read";
import { notFound } from "next/navigation";
import type { ReactNode } from "react";
import { TransactionCard } from "../../../components/transaction.tsx";
import { explorer } from "../../../lib/context.ts";

export default async function AddressPage({ params }: { params: Promise<{ address: string }> }): Promise<ReactNode> {
  const { pool, network } = explorer();
  const hash = await params.then(({ address }) => scriptHashOf(scriptOfAddress(address, network))).catch(notFound);
  return inSnapshot(pool, async (sql) => {
    const { chain } = await scriptSummary(sql, hash);
    const records = await transactionsAt(sql, await scriptHistory(sql, hash, 25));
    const title = <h1 key="title">{formatBtc(chain.fundedSum - chain.spentSum)} BTC</h1>;
    return [title, ...records.map((record) => <TransactionCard key={record.txid} record={record} />)];
  });
}
