import type { Finding, Insights } from "@assay/core/insights/index";
import { inSnapshot, type TransactionRecord } from "@assay/db/read";
import { transactionInsights } from "@assay/db/read/insights";
import type { ReactNode } from "react";
import { explorer } from "../lib/context.ts";
import { Hash } from "./hash.tsx";
import { Badge, Card, Fact } from "./ui.tsx";

const LABELS: Readonly<Record<Finding["kind"], string>> = {
  multisig: "Multisig",
  escrow: "Escrow",
  "channel-funding": "Channel funding",
  "channel-refund": "Channel refund",
  "channel-close": "Channel close",
  "hash-lock": "Hash lock",
  "time-lock": "Time lock",
  coinjoin: "CoinJoin",
  "address-reuse": "Address reuse",
  change: "Change",
};
const FINDINGS_SHOWN = 8;
const KEYS_SHOWN = 5;

function FindingRow({ finding }: { finding: Finding }): ReactNode {
  const { kind, certainty, sentence, evidence, multisig, equalOutputs } = finding;
  const keys = multisig?.keys.slice(0, KEYS_SHOWN).map((key, n) => ({ ...key, number: n + 1 }));
  return (
    <Fact label={LABELS[kind]} note={evidence.length > 0 && `Evidence: ${evidence.join(" ")}`}>
      <div>
        {certainty === "guess" && <Badge tone="warn">A guess</Badge>} {sentence}
      </div>
      {keys?.map(({ key, signed, number }) => (
        <div className="row small signer" key={number}>
          <span className="muted">Key {number}</span> <Hash value={key} /> {signed && <Badge tone="good">Signed</Badge>}
        </div>
      ))}
      {equalOutputs?.slice(0, 3).map(({ value, outputs }) => (
        <div className="small" key={value}>
          Equal outputs: {outputs.slice(0, 30).join(", ")}
          {outputs.length > 30 && ` and ${outputs.length - 30} more`}
        </div>
      ))}
    </Fact>
  );
}

interface RelayOutcome {
  readonly tone: "plain" | "warn" | "bad";
  readonly verdict: string;
  readonly effect: string;
}

function relayOutcome(reason: Insights["policy"]["reason"], confirmed: boolean): RelayOutcome {
  if (confirmed) {
    return { tone: "plain", verdict: "Not standard", effect: "It is valid all the same: policy does not bind miners." };
  }
  if (reason === "min relay fee not met") {
    return {
      tone: "warn",
      verdict: "Not relayed alone",
      effect: "It needs a child that pays for it, sent in one package.",
    };
  }
  return { tone: "bad", verdict: "Not relayed", effect: "Nodes with default settings will refuse it." };
}

function Relay({ policy, confirmed }: { policy: Insights["policy"]; confirmed: boolean }): ReactNode {
  if (policy.standard) {
    return (
      <Fact label="Relay policy">
        <Badge tone="good">Standard</Badge> It meets the rules that Bitcoin Core relays by.
      </Fact>
    );
  }
  const { tone, verdict, effect } = relayOutcome(policy.reason, confirmed);
  return (
    <Fact label="Relay policy" note={`${policy.explanation ?? ""} ${effect}`}>
      <Badge tone={tone}>{verdict}</Badge> <code>{policy.reason}</code>
    </Fact>
  );
}

/** Contracts, privacy notes, standardness and malleability. */
export async function TransactionInsights({
  record,
  unsent,
}: {
  record: TransactionRecord;
  unsent?: readonly TransactionRecord[] | undefined;
}): Promise<ReactNode> {
  if (record.tx.isCoinbase) return null;
  const { contracts, privacy, policy, malleability } = await inSnapshot(explorer().pool, (sql) =>
    transactionInsights(sql, record, unsent),
  );
  const hidden = contracts.length - FINDINGS_SHOWN;
  return (
    <Card
      title="What it shows"
      id="insights"
      aside={hidden > 0 && <a href={`/api/v1/tx/${record.txid}/insights`}>{hidden} more, as JSON</a>}
    >
      <dl className="facts wordy">
        {[...contracts.slice(0, FINDINGS_SHOWN), ...privacy].map((finding) => (
          <FindingRow key={finding.sentence} finding={finding} />
        ))}
        <Relay policy={policy} confirmed={record.confirmation !== undefined} />
        <Fact label="Malleability">{malleability.sentence}</Fact>
      </dl>
    </Card>
  );
}
