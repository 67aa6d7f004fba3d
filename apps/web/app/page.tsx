import { blockByHeight, readWarnings, recentBlocks } from "@assay/db/read";
import { recentReorgs } from "@assay/db/read/forks";
import { latestLines } from "@assay/db/read/listings";
import { feeEstimates, mempoolOutlook, recentMempool } from "@assay/db/read/mempool";
import type { ReactNode } from "react";
import { Amount } from "../components/amount.tsx";
import { Alerts } from "../components/home/alerts.tsx";
import { arrivalLine } from "../components/home/arrivals.ts";
import { Epochs } from "../components/home/epochs.tsx";
import { FeeLevels, MempoolByRate } from "../components/home/fees.tsx";
import { BlockStrip } from "../components/home/strip.tsx";
import { Live } from "../components/live.tsx";
import { Tour } from "../components/tour.tsx";
import { TransactionLines } from "../components/tx/lines.tsx";
import { Card, PageHead } from "../components/ui.tsx";
import { explorer, readPage } from "../lib/context.ts";
import { count, plural } from "../lib/format.ts";

const LATEST = 7;

export default async function HomePage(): Promise<ReactNode> {
  const { pool, network } = explorer();
  const [outlook, estimates, [status, blocks, periodStart, warnings, [reorg], arrivals, confirmed]] = await Promise.all(
    [
      mempoolOutlook(pool),
      feeEstimates(pool),
      readPage((sql, status) =>
        Promise.all([
          status,
          recentBlocks(sql, 12),
          blockByHeight(sql, status.height - (status.height % network.retargetInterval)),
          readWarnings(sql),
          recentReorgs(sql, 1),
          recentMempool(sql, LATEST),
          status.indexed ? latestLines(sql, LATEST) : [],
        ]),
      ),
    ],
  );
  return (
    <>
      <Live tip={status.tip} mempoolFees={outlook.totalFee} />
      <PageHead title="Every block, checked." actions={<span className="live">Live</span>}>
        Assay has validated {plural(status.height, "block")} and {plural(status.txCount, "transaction")}. They leave{" "}
        <Amount sats={status.utxoTotal} trim /> in {count(status.utxoCount)} coins.
      </PageHead>
      <Alerts status={status} warnings={warnings} reorg={reorg} />
      <BlockStrip projected={outlook.blocks} blocks={blocks} />
      {status.indexed && (
        <>
          <FeeLevels estimates={estimates} />
          <div className="grid">
            <MempoolByRate outlook={outlook} />
            <Card
              title="Latest transactions"
              aside={arrivals.length > 0 ? <a href="/mempool">Unconfirmed</a> : "Confirmed"}
            >
              <TransactionLines
                label="Latest transactions"
                lines={arrivals.length > 0 ? arrivals.map(arrivalLine) : [...confirmed]}
              />
            </Card>
          </div>
        </>
      )}
      <Epochs status={status} network={network} periodStart={periodStart?.header.time ?? status.tipTime} />
      <Tour />
    </>
  );
}
