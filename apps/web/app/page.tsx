import { blockByHeight, recentBlocks } from "@assay/db/read";
import { recentReorgs } from "@assay/db/read/forks";
import { latestLines } from "@assay/db/read/listings";
import { feeEstimates, mempoolOutlook, recentMempool } from "@assay/db/read/mempool";
import { mempoolHistory } from "@assay/db/read/mempool-history";
import type { ReactNode } from "react";
import { Amount } from "../components/amount.tsx";
import { ReorgAlert } from "../components/home/alerts.tsx";
import { arrivalLine } from "../components/home/arrivals.ts";
import { Epochs } from "../components/home/epochs.tsx";
import { FeeLevels, MempoolByRate } from "../components/home/fees.tsx";
import { BlockStrip } from "../components/home/strip.tsx";
import { Live } from "../components/live.tsx";
import { HistoryChart } from "../components/queue/history.tsx";
import { LiveMark, NoMempool } from "../components/queue/no-mempool.tsx";
import { Tour } from "../components/tour.tsx";
import { TransactionLines } from "../components/tx/lines.tsx";
import { Card, PageHead } from "../components/ui.tsx";
import { withDetails } from "../lib/block-details.ts";
import { explorer, readPage } from "../lib/context.ts";
import { count, plural } from "../lib/format.ts";
import { pageFreshness } from "../lib/freshness.ts";

const LATEST = 7;
/** With less history than this, the mempool is drawn as it is now. */
const FEWEST_SAMPLES = 12;

export default async function HomePage(): Promise<ReactNode> {
  const { network, simulated } = explorer();
  const freshness = await pageFreshness();
  const live = freshness.mempoolLive;
  const [status, outlook, estimates, history, blocks, periodStart, [reorg], arrivals, confirmed] = await readPage(
    (sql, status) =>
      Promise.all([
        status,
        mempoolOutlook(sql),
        feeEstimates(sql),
        mempoolHistory(sql, "2h"),
        recentBlocks(sql, 12).then((blocks) => withDetails(sql, blocks)),
        blockByHeight(sql, status.height - (status.height % network.retargetInterval)),
        recentReorgs(sql, 1),
        live ? recentMempool(sql, LATEST) : [],
        status.indexed ? latestLines(sql, LATEST) : [],
      ]),
  );
  const validated = status.height - Math.max(0, status.historyFrom - 1);
  const actions = (
    <>
      {simulated && (
        <a className="button" href="#tour">
          Take the tour
        </a>
      )}
      <LiveMark freshness={freshness} />
    </>
  );
  return (
    <>
      <Live tip={status.tip} mempoolFees={outlook.totalFee} />
      <PageHead title="Every block, checked." actions={actions}>
        {status.historyFrom > 0 ? `Since a snapshot at block ${count(status.historyFrom - 1)}, Assay` : "Assay"} has
        validated {plural(validated, "block")} and{" "}
        {plural(status.txCount - (status.historyFrom > 0 ? 1 : 0), "transaction")}. They leave{" "}
        <Amount sats={status.utxoTotal} trim /> in {count(status.utxoCount)} coins.
      </PageHead>
      <ReorgAlert height={status.height} reorg={reorg} />
      <BlockStrip outlook={live ? outlook : undefined} blocks={blocks} />
      {status.indexed && (
        <>
          {live ? (
            <FeeLevels estimates={estimates} blockSeconds={outlook.blockSeconds} />
          ) : (
            <NoMempool freshness={freshness} />
          )}
          <div className="grid">
            {live && history.samples.length < FEWEST_SAMPLES && <MempoolByRate outlook={outlook} />}
            {live && history.samples.length >= FEWEST_SAMPLES && (
              <Card
                title="Mempool, by sat/vB"
                aside={<a href="/mempool">{plural(outlook.count, "transaction")} waiting</a>}
              >
                <HistoryChart history={history} height={216} />
              </Card>
            )}
            <Card title="Latest transactions" aside={arrivals.length > 0 ? "Unconfirmed" : "Confirmed"}>
              <TransactionLines
                label="Latest transactions"
                lines={arrivals.length > 0 ? arrivals.map(arrivalLine) : [...confirmed]}
              />
            </Card>
          </div>
        </>
      )}
      {freshness.state === "current" && periodStart && (
        <Epochs
          status={status}
          network={network}
          periodStart={periodStart.header}
          recentSeconds={outlook.blockSeconds}
        />
      )}
      <Tour />
    </>
  );
}
