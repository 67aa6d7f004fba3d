import { MAX_BLOCK_WEIGHT } from "@assay/core";
import { recentBlocks } from "@assay/db/read";
import { firstHeightFrom } from "@assay/db/read/block-times";
import type { Metadata } from "next";
import type { ReactNode } from "react";
import { Fee } from "../../components/amount.tsx";
import { HistoryNotice } from "../../components/history-notice.tsx";
import { Live } from "../../components/live.tsx";
import { Pager } from "../../components/pager.tsx";
import { RateGauge } from "../../components/queue/blocks.tsx";
import { type Column, Table } from "../../components/table.tsx";
import { Ago } from "../../components/time.tsx";
import { Card, Notice, PageHead } from "../../components/ui.tsx";
import { type DetailedBlock, medianRate, rateSpan, withDetails } from "../../lib/block-details.ts";
import { readPage } from "../../lib/context.ts";
import { byteSize, count, percent } from "../../lib/format.ts";
import { numberParam, PAGE_SIZE, type SearchParams } from "../../lib/links.ts";
import { parseDate } from "../../lib/search-date.ts";
import { dayName, momentName } from "../../lib/time-axis.ts";

export const metadata: Metadata = { title: "Blocks", description: "Every block of the chain, newest first." };

/** Nothing for a block that has only its header. */
const held =
  (cell: Column<DetailedBlock>["cell"]) =>
  (block: DetailedBlock): ReactNode =>
    block.txCount > 0 ? cell(block) : "–";

function columns(dated: boolean): Column<DetailedBlock>[] {
  return [
    {
      name: "Height",
      cell: ({ height, header }) => (
        <>
          <a href={`/block/${header.hash}`}>{count(height)}</a>
          <span className="note narrow-only">{dated ? dayName(header.time) : <Ago time={header.time} />}</span>
        </>
      ),
    },
    {
      name: "Mined",
      className: "wide-only",
      cell: ({ header: { time } }) => (dated ? momentName(time) : <Ago time={time} />),
    },
    { name: "Pool", className: "wraps", cell: held(({ pool }) => pool ?? <span className="muted">Unknown</span>) },
    { name: "Transactions", className: "num wide-only", cell: held(({ txCount }) => count(txCount)) },
    { name: "Median rate", className: "num", cell: ({ rates }) => (rates ? medianRate(rates) : "–") },
    { name: "Range", className: "num wide-only", cell: ({ rates }) => (rates ? rateSpan(rates) : "–") },
    { name: "Fees", className: "num wide-only", cell: held(({ fees }) => <Fee sats={fees} />) },
    { name: "Size", className: "num wide-only", cell: held(({ size }) => byteSize(size)) },
    {
      name: "Full",
      className: "num wide-only",
      cell: held(({ weight, rates = [] }) => (
        <span className="metered">
          <RateGauge weight={weight} rates={rates} /> {percent(weight / MAX_BLOCK_WEIGHT)}
        </span>
      )),
    },
  ];
}

export default async function BlocksPage({
  searchParams,
}: {
  searchParams: Promise<SearchParams>;
}): Promise<ReactNode> {
  const query = await searchParams;
  const date = parseDate(String(query.date));
  const { status, first, blocks } = await readPage(async (sql, status) => {
    const first = date === undefined ? undefined : await firstHeightFrom(sql, date);
    const from = first === undefined ? numberParam(query.from) : first + PAGE_SIZE - 1;
    const blocks = (await recentBlocks(sql, PAGE_SIZE, from)).filter(({ height }) => height >= (first ?? 0));
    return { status, first, blocks: await withDetails(sql, blocks) };
  });
  const [top, bottom] = [blocks[0].height, blocks[blocks.length - 1].height];
  const links = [
    ["Newer", top < status.height && `?from=${top + PAGE_SIZE}`],
    ["Older", bottom > 0 && `?from=${bottom - 1}`],
  ] as const;
  return (
    <>
      <Live tip={status.tip} />
      <PageHead title="Blocks">
        The active chain, newest first. A <a href="/mining">pool</a> is only what the block's miner claims.
      </PageHead>
      {date !== undefined && (
        <Notice>
          {first === undefined ? (
            `No block here is dated ${momentName(date)} or later. These are the latest.`
          ) : (
            <>
              The first block dated {momentName(date)} or later is <a href={`/block/${first}`}>block {count(first)}</a>,
              at the foot of this list.
            </>
          )}
        </Notice>
      )}
      {blocks.some(({ txCount }) => txCount === 0) && (
        <HistoryNotice from={status.historyFrom}>Of earlier blocks it has only the headers.</HistoryNotice>
      )}
      <Card>
        <Table
          label="Blocks"
          rows={blocks}
          rowKey={({ header }) => header.hash}
          columns={columns(top < status.height || first !== undefined)}
        />
        <Pager label="Pages of blocks" links={links} />
      </Card>
    </>
  );
}
