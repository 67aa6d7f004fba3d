import "./wallet.css";
import { describeBlindSpot } from "@assay/db/read/freshness-words";
import { mempoolOutlook } from "@assay/db/read/mempool";
import { sampleDescriptor } from "@assay/db/read/tour";
import type { Metadata } from "next";
import type { ReactNode } from "react";
import { Notice, PageHead } from "../../components/ui.tsx";
import { explorer } from "../../lib/context.ts";
import { pageFreshness } from "../../lib/freshness.ts";
import { WatchForm } from "./watch-form.tsx";

export const metadata: Metadata = { title: "Watch a wallet" };

export default async function WalletPage(): Promise<ReactNode> {
  const { pool, network, simulated } = explorer();
  const sample = simulated ? await sampleDescriptor(pool) : undefined;
  const freshness = await pageFreshness();
  const { blockSeconds } = await mempoolOutlook(pool);
  return (
    <>
      <PageHead kicker="Watch-only" title="Wallet">
        Your browser derives the addresses, so the key stays with you. The server sees the addresses that you look up.
      </PageHead>
      <noscript>
        <Notice>This page needs JavaScript: without it, the key would have to go to the server.</Notice>
      </noscript>
      <WatchForm
        networkName={network.name}
        sample={sample}
        blockSeconds={blockSeconds}
        blindSpot={describeBlindSpot(freshness)}
      />
    </>
  );
}
