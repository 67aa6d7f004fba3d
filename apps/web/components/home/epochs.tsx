import { blockSubsidy, type Network, TARGET_SPACING } from "@assay/core";
import type { ChainStatus } from "@assay/db/read";
import type { ReactNode } from "react";
import { count, duration, percent, plural } from "../../lib/format.ts";
import { Amount } from "../amount.tsx";
import { Card } from "../ui.tsx";

function Countdown({
  title,
  height,
  interval,
  children,
}: {
  title: string;
  height: number;
  interval: number;
  children: ReactNode;
}): ReactNode {
  const done = height % interval;
  const left = interval - done;
  return (
    <Card title={title} aside={`at block ${count(height + left)}`}>
      <progress value={done} max={interval} aria-label={title} />
      <p className="note">
        {plural(left, "block")} to go, about {duration(left * TARGET_SPACING)}. {children}
      </p>
    </Card>
  );
}

function retargetOutlook({ height, tipTime }: ChainStatus, network: Network, periodStart: number): string {
  if (!network.retargets) return "On this network the difficulty never changes.";
  const done = height % network.retargetInterval;
  if (done < 20 || tipTime <= periodStart) return "It is too early to say which way it will go.";
  const change = Math.min(4, Math.max(0.25, (done * TARGET_SPACING) / (tipTime - periodStart))) - 1;
  return `At this pace the difficulty will ${change < 0 ? "fall" : "rise"} by ${percent(Math.abs(change))}.`;
}

/** `periodStart` is the time of the first block of this difficulty period. */
export function Epochs({
  status,
  network,
  periodStart,
}: {
  status: ChainStatus;
  network: Network;
  periodStart: number;
}): ReactNode {
  const { height } = status;
  return (
    <div className="grid">
      <Countdown title="Next retarget" height={height} interval={network.retargetInterval}>
        {retargetOutlook(status, network, periodStart)}
      </Countdown>
      <Countdown title="Next halving" height={height} interval={network.halvingInterval}>
        The subsidy will be <Amount sats={blockSubsidy(height + network.halvingInterval, network)} trim />.
      </Countdown>
    </div>
  );
}
