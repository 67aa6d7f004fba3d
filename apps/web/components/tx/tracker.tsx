import type { Bump, FeeAdvice } from "@assay/db/read/fee-advice";
import type { MempoolOutlook } from "@assay/db/read/mempool";
import type { MempoolRelative } from "@assay/db/read/mempool-queue";
import type { ReactNode } from "react";
import { byteSize, count, decimal, feeRate, plural, rateToPay } from "../../lib/format.ts";
import { PAGE_SIZE } from "../../lib/links.ts";
import { queueName, timeOfBlocks } from "../../lib/wait-words.ts";
import { Fee } from "../amount.tsx";
import { Hash } from "../hash.tsx";
import { QueueBlocks } from "../queue/blocks.tsx";
import { Table } from "../table.tsx";
import { Card, Fact, Quantity } from "../ui.tsx";

export interface TrackerProps {
  readonly advice: FeeAdvice;
  readonly outlook: MempoolOutlook;
  /** Set on the page of a version that was sped up, where the advice is for its successor. */
  readonly ofSuccessor?: boolean;
}

function whyEffective({ feeRate: own, effectiveFeeRate: effective }: FeeAdvice["place"]): string {
  if (decimal(own) === decimal(effective)) return "What miners sort it by";
  return `Its own is ${decimal(own)}: ${effective > own ? "a relative pays for it" : "it pays for a parent"}`;
}

function Place({ advice: { place, nextBlock }, outlook, ofSuccessor }: TrackerProps): ReactNode {
  const room = outlook.blocks.slice(0, place.block + 1).reduce((sum, { vsize }) => sum + vsize, 0);
  const ahead = `${byteSize(place.vsizeAhead, "vB")}${place.vsizeAhead > room ? ", but it fits a gap that they do not" : "; a block takes 1 MvB"}`;
  return (
    <Card
      id="queue"
      title={ofSuccessor ? "The latest version's place in the queue" : "Its place in the queue"}
      aside="If nothing else arrived"
    >
      <QueueBlocks outlook={outlook} at={place} />
      <dl className="figures">
        <Fact label="Effective rate" note={whyEffective(place)}>
          <Quantity>{feeRate(place.effectiveFeeRate)}</Quantity>
        </Fact>
        <Fact label="Going rate" note="To get into the next block now">
          <Quantity>{feeRate(nextBlock.goingRate)}</Quantity>
        </Fact>
        <Fact label="Ahead of it" note={ahead}>
          <Quantity>{plural(place.countAhead, "transaction")}</Quantity>
        </Fact>
      </dl>
    </Card>
  );
}

interface RemedyProps {
  readonly kind: "replacement" | "child";
  readonly title: string;
  readonly goals: readonly (readonly [name: string, bump: Bump])[];
  readonly impossible: string;
  readonly children: ReactNode;
}

function Remedy({ kind, title, goals, impossible, children }: RemedyProps): ReactNode {
  const priced = goals.flatMap(([name, bump]) => (bump[kind] ? { name, price: bump[kind] } : []));
  return (
    <div className="remedy" id={kind}>
      <h3>{title}</h3>
      <p className="note">{priced.length > 0 ? children : impossible}</p>
      <dl className="figures">
        {priced.map(({ name, price }) => (
          <Fact
            key={name}
            label={name}
            note={`${rateToPay(price.feeRate)} sat/vB${kind === "replacement" ? `, ${count(price.extra)} sat more` : ""}`}
          >
            <Fee sats={price.fee} />
          </Fact>
        ))}
      </dl>
    </div>
  );
}

function SpeedUp({ advice: { nextBlock, withinHour, relatives }, outlook, ofSuccessor }: TrackerProps): ReactNode {
  if (nextBlock.reached) return null;
  const goals: [string, Bump][] = [["For the next block", nextBlock]];
  if (!withinHour.reached) goals.push([`Within ${timeOfBlocks(withinHour.blocks, outlook.blockSeconds)}`, withinHour]);
  const evicted = relatives.filter(({ relation }) => relation === "child" || relation === "descendant").length;
  return (
    <Card
      id="speed-up"
      title={ofSuccessor ? "To speed it up again" : "To speed it up"}
      aside="By Bitcoin Core's rules, as the queue stands now"
    >
      <div className="grid">
        <Remedy
          kind="replacement"
          title="If you sent it, replace it"
          goals={goals}
          impossible="Nodes would refuse a replacement at any fee."
        >
          Choose “bump fee” or “speed up” in your wallet. This is the whole new fee, for the same{" "}
          {count(nextBlock.replacement?.vsize ?? 0)} vB.
          {evicted > 0 && ` It would cancel ${plural(evicted, "later transaction")} built on this one.`}
        </Remedy>
        <Remedy
          kind="child"
          title="If it pays you, add a child"
          goals={goals}
          impossible="No output is left to spend, or nodes would refuse another child."
        >
          Send its coin on to yourself (“child pays for parent”). This is the child's fee, for one input and one output,{" "}
          {count(nextBlock.child?.vsize ?? 0)} vB.
        </Remedy>
      </div>
      <p className="note">
        Waiting costs nothing, and loses no coins: if it never confirms, they stay with the sender.
      </p>
    </Card>
  );
}

const RELATIONS: Readonly<Record<MempoolRelative["relation"], string>> = {
  self: "This payment",
  parent: "Parent",
  ancestor: "Ancestor",
  child: "Child",
  descendant: "Descendant",
  other: "Related",
};

function Relatives({ relatives }: { relatives: readonly MempoolRelative[] }): ReactNode {
  if (relatives.length < 2) return null;
  const own = relatives.findIndex(({ relation }) => relation === "self");
  const start = Math.max(0, Math.min(own - (PAGE_SIZE >> 1), relatives.length - PAGE_SIZE));
  return (
    <Card id="relatives" title="Unconfirmed parents and children" aside="A child cannot confirm before its parents">
      <Table
        label="Related transactions, in the order that they would be mined"
        rows={relatives.slice(start, start + PAGE_SIZE)}
        rowKey={({ txid }) => txid}
        columns={[
          {
            name: "Transaction",
            cell: ({ txid, relation }) => (
              <>
                <Hash value={txid} href={relation === "self" ? undefined : `/tx/${txid}`} copy={false} />
                <span className="note">{RELATIONS[relation]}</span>
              </>
            ),
          },
          { name: "Fee", className: "num wide-only", cell: ({ fee }) => <Fee sats={fee} /> },
          { name: "Own rate", className: "num wide-only", cell: (each) => feeRate(each.feeRate) },
          { name: "Effective", className: "num", cell: (each) => feeRate(each.effectiveFeeRate) },
          { name: "Block", className: "num", cell: ({ block }) => queueName(block) },
        ]}
      />
      {relatives.length > PAGE_SIZE && (
        <p className="note">
          The nearest {PAGE_SIZE} of {count(relatives.length)}.
        </p>
      )}
    </Card>
  );
}

/** Where a pending payment stands, and what can be done about it. Only for a live mempool. */
export function Tracker(props: TrackerProps): ReactNode {
  return (
    <>
      <Place {...props} />
      <SpeedUp {...props} />
      <Relatives relatives={props.advice.relatives} />
    </>
  );
}
