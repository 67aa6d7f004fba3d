import { MAX_BLOCK_WEIGHT } from "@assay/core";
import { waitingTime } from "@assay/core/mining/waiting";
import { mempoolOutlook } from "@assay/db/read/mempool";
import { projectedTransactions } from "@assay/db/read/mempool-queue";
import type { Metadata } from "next";
import type { ReactNode } from "react";
import { Fee } from "../../../../components/amount.tsx";
import { Live } from "../../../../components/live.tsx";
import { Missing } from "../../../../components/missing.tsx";
import { BlockMap } from "../../../../components/on-demand.tsx";
import { NumberedPager } from "../../../../components/pager.tsx";
import { blocksWorth, QueueBlocks } from "../../../../components/queue/blocks.tsx";
import { LiveMark, NoMempool } from "../../../../components/queue/no-mempool.tsx";
import { TransactionLines } from "../../../../components/tx/lines.tsx";
import { Card, Empty, Fact, PageHead, Quantity } from "../../../../components/ui.tsx";
import { readPage } from "../../../../lib/context.ts";
import { byteSize, count, feeRate, percent, rateRange } from "../../../../lib/format.ts";
import { pageFreshness } from "../../../../lib/freshness.ts";
import { numberParam, PAGE_SIZE, pageStart, type SearchParams } from "../../../../lib/links.ts";
import { MOST_PROJECTED, projectedIndex } from "../../../../lib/projected-block.ts";
import { queueName, waitCaveat, waitWords } from "../../../../lib/wait-words.ts";

interface Props {
  readonly params: Promise<{ n: string }>;
  readonly searchParams: Promise<SearchParams>;
}

const MAP_MILLISECONDS = 30_000;

function titleOf(index: number): string {
  return index === 7 ? "The rest of the queue" : `The ${queueName(index).toLowerCase()} block, as projected`;
}

export async function generateMetadata({ params }: Props): Promise<Metadata> {
  const index = projectedIndex((await params).n);
  return { title: index === undefined ? "No such projected block" : titleOf(index) };
}

export default async function ProjectedBlockPage({ params, searchParams }: Props): Promise<ReactNode> {
  const index = projectedIndex((await params).n);
  if (index === undefined)
    return <Missing title="There is no such projected block">They are numbered from 1, the next, to 8.</Missing>;
  const wanted = numberParam((await searchParams).start);
  const freshness = await pageFreshness();
  const { status, outlook, block, listed, start, rows } = await readPage(async (sql, status) => {
    const outlook = await mempoolOutlook(sql);
    const block = freshness.mempoolLive ? outlook.blocks.at(index) : undefined;
    const listed = Math.min(block?.count ?? 0, MOST_PROJECTED);
    const start = pageStart(wanted, listed);
    const rows = block ? await projectedTransactions(sql, index, { offset: start, limit: PAGE_SIZE }) : [];
    return { status, outlook, block, listed, start, rows };
  });
  const head = (
    <>
      <Live tip={status.tip} mempoolFees={outlook.totalFee} />
      <PageHead title={titleOf(index)} actions={<LiveMark freshness={freshness} />}>
        What a miner would take from <a href="/mempool">our mempool</a>, best-paying first, if nothing else arrived.
      </PageHead>
    </>
  );
  if (!block) {
    return (
      <>
        {head}
        {freshness.mempoolLive ? (
          <Empty title="The queue is not that long just now" />
        ) : (
          <NoMempool freshness={freshness} />
        )}
      </>
    );
  }
  const worth = blocksWorth(block);
  const vsizeAhead = outlook.blocks.slice(0, index).reduce((sum, { vsize }) => sum + vsize, 0);
  const wait = waitingTime({ block: index, vsizeAhead }, outlook.blockSeconds);
  return (
    <>
      {head}
      <QueueBlocks outlook={outlook} at={{ block: index }} />
      <dl className="stats">
        <Fact label="Expected in" note={waitCaveat(wait)}>
          {waitWords(wait)}
        </Fact>
        <Fact
          label="Transactions"
          note={`${byteSize(block.vsize, "vB")}, ${worth > 1 ? `${count(worth)} blocks' worth` : `${percent(block.weight / MAX_BLOCK_WEIGHT)} full`}`}
        >
          {count(block.count)}
        </Fact>
        <Fact label="Median rate" note={`Range: ${rateRange(block.minFeeRate, block.maxFeeRate)}`}>
          <Quantity>{feeRate(block.medianFeeRate)}</Quantity>
        </Fact>
        <Fact label="Fees">
          <Fee sats={block.fees} />
        </Fact>
      </dl>
      <div className="grid top map-beside">
        <Card title="By size and effective rate" aside={listed < block.count && `The first ${count(listed)}`}>
          <div className="map-room">
            <BlockMap
              url={`/mempool/block/${index + 1}/map.json`}
              version={`${status.tip}/${Math.floor((outlook.updatedAt?.getTime() ?? 0) / MAP_MILLISECONDS)}`}
            />
          </div>
        </Card>
        <Card id="transactions" title="In the order that they would be mined">
          <TransactionLines
            label="Transactions of the projected block"
            lines={rows.map(({ txid, fee, weight, value, effectiveFeeRate: rate }) => ({
              txid,
              fee,
              weight,
              value,
              rate,
            }))}
          />
          <NumberedPager
            label="Pages of transactions"
            start={start}
            total={listed}
            link={(to) => `?start=${to}#transactions`}
          />
        </Card>
      </div>
    </>
  );
}
