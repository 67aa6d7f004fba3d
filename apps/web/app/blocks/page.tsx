import { MAX_BLOCK_WEIGHT } from "@assay/core";
import { recentBlocks } from "@assay/db/read";
import type { Metadata } from "next";
import type { ReactNode } from "react";
import { Amount } from "../../components/amount.tsx";
import { Hash } from "../../components/hash.tsx";
import { Live } from "../../components/live.tsx";
import { Pager } from "../../components/pager.tsx";
import { Table } from "../../components/table.tsx";
import { Ago } from "../../components/time.tsx";
import { Card, PageHead } from "../../components/ui.tsx";
import { readPage } from "../../lib/context.ts";
import { byteSize, count, percent } from "../../lib/format.ts";
import { numberParam, PAGE_SIZE, type SearchParams } from "../../lib/links.ts";

export const metadata: Metadata = { title: "Blocks", description: "Every block of the chain, newest first." };

export default async function BlocksPage({
  searchParams,
}: {
  searchParams: Promise<SearchParams>;
}): Promise<ReactNode> {
  const from = numberParam((await searchParams).from);
  const [status, blocks] = await readPage(
    async (sql, status) => [status, await recentBlocks(sql, PAGE_SIZE, from)] as const,
  );
  const top = blocks[0].height;
  const links = [
    ["Newer", top < status.height && `?from=${top + PAGE_SIZE}`],
    ["Older", top >= PAGE_SIZE && `?from=${top - PAGE_SIZE}`],
  ] as const;
  return (
    <>
      <Live tip={status.tip} />
      <PageHead title="Blocks">The active chain, newest first.</PageHead>
      <Card>
        <Table
          label="Blocks"
          rows={blocks}
          rowKey={({ header }) => header.hash}
          columns={[
            { name: "Height", cell: ({ height, header }) => <a href={`/block/${header.hash}`}>{count(height)}</a> },
            { name: "Hash", className: "wide-only", cell: ({ header }) => <Hash value={header.hash} /> },
            { name: "Mined", cell: ({ header }) => <Ago time={header.time} /> },
            { name: "Transactions", className: "num", cell: ({ txCount }) => count(txCount) },
            { name: "Size", className: "num wide-only", cell: ({ size }) => byteSize(size) },
            { name: "Full", className: "num wide-only", cell: ({ weight }) => percent(weight / MAX_BLOCK_WEIGHT) },
            { name: "Fees", className: "num wide-only", cell: ({ fees }) => <Amount sats={fees} /> },
          ]}
        />
        <Pager label="Pages of blocks" links={links} />
      </Card>
    </>
  );
}
