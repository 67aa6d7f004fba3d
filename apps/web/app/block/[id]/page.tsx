import { isHash, parseBlockHash } from "@assay/core";
import { blockByHash, blockByHeight, blockTransactions, inSnapshot } from "@assay/db/read";
import { notFound } from "next/navigation";
import type { ReactNode } from "react";
import { TransactionCard } from "../../../components/transaction.tsx";
import { explorer } from "../../../lib/context.ts";

export default async function BlockPage({ params }: { params: Promise<{ id: string }> }): Promise<ReactNode> {
  const { id } = await params;
  if (!isHash(id) && !/^\d{1,9}$/.test(id)) notFound();
  return inSnapshot(explorer().pool, async (sql) => {
    const block =
      (await (isHash(id) ? blockByHash(sql, parseBlockHash(id)) : blockByHeight(sql, Number(id)))) ?? notFound();
    const records = await blockTransactions(sql, block.height, 0, 25);
    return [
      <h1 key="title">Block {block.height}</h1>,
      ...records.map((record) => <TransactionCard key={record.txid} record={record} />),
    ];
  });
}
