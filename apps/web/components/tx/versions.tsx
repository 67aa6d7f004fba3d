import type { Network } from "@assay/core";
import type { TimelineStep } from "@assay/db/read/replacements";
import type { ReactNode } from "react";
import { count, feeRate } from "../../lib/format.ts";
import { PAGE_SIZE } from "../../lib/links.ts";
import { payeeOf } from "../../lib/payees.ts";
import type { PayeeChange, ReplacementEffect } from "../../lib/replacement-effect.ts";
import { Amount, Fee } from "../amount.tsx";
import { Hash } from "../hash.tsx";
import { PayeeLink } from "../party.tsx";
import { Ago } from "../time.tsx";
import { Badge, Card, Quantity } from "../ui.tsx";

const STATES = {
  replaced: <Badge>Replaced</Badge>,
  mempool: <Badge tone="warn">Pending</Badge>,
  confirmed: <Badge tone="good">Confirmed</Badge>,
};

/** The versions of a payment, oldest first. `txid` is the one whose page this is. */
export function Timeline({ steps, txid }: { steps: readonly TimelineStep[]; txid: string }): ReactNode {
  if (steps.length === 0) return null;
  const highest = Math.max(...steps.map((step) => step.feeRate)) || 1;
  return (
    <Card
      id="versions"
      title="Replacement history"
      aside="Oldest first. Versions that share a coin cannot both confirm"
    >
      <ol className="timeline">
        {steps.map((step) => {
          const seen = step.firstSeen ?? steps.find(({ replacedBy }) => replacedBy === step.txid)?.replacedAt;
          return (
            <li key={step.txid} className={step.state} aria-current={step.txid === txid || undefined}>
              <div>
                <Hash value={step.txid} href={step.txid === txid ? undefined : `/tx/${step.txid}`} copy={false} />
                <span className="note">
                  {step.txid === txid && (seen ? "This one, " : "This one")}
                  {seen && <Ago time={seen.getTime() / 1000} />}
                </span>
              </div>
              <svg className="gauge wide-only" aria-hidden="true">
                <rect width={`${((step.feeRate / highest) * 100).toFixed(1)}%`} height="100%" />
              </svg>
              <div className="num">
                <strong>
                  <Quantity>{feeRate(step.feeRate)}</Quantity>
                </strong>
                <span className="note">
                  <Fee sats={step.fee} />
                </span>
              </div>
              <div className="state">{STATES[step.state]}</div>
            </li>
          );
        })}
      </ol>
    </Card>
  );
}

function verdict({ before, after }: PayeeChange, spedUp: boolean): ReactNode {
  if (before === 0) return <Badge tone="info">New</Badge>;
  if (after >= before) return <Badge tone="good">{after > before ? "Gets more" : "Still paid"}</Badge>;
  if (spedUp) return <Badge>Pays the extra fee</Badge>;
  return <Badge tone="bad">{after === 0 ? "No longer paid" : "Gets less"}</Badge>;
}

export function Changes({ effect, network }: { effect: ReplacementEffect; network: Network }): ReactNode {
  const { payees, spedUp } = effect;
  return (
    <Card id="changes" title="Who the latest version pays" aside="Beside what this one would have">
      <ol className="payments">
        {payees.slice(0, PAGE_SIZE).map((change) => {
          const payee = payeeOf(change.script, network);
          return (
            <li key={payee.id}>
              <div>{verdict(change, spedUp)}</div>
              <div className="parties single">
                <PayeeLink {...payee} />
              </div>
              <div className="sum">
                <Amount sats={change.after} />
                {change.before > 0 && change.before !== change.after && (
                  <span className="note">
                    was <Amount sats={change.before} />
                  </span>
                )}
              </div>
            </li>
          );
        })}
      </ol>
      {payees.length > PAGE_SIZE && (
        <p className="note">And {count(payees.length - PAGE_SIZE)} more. Those who lost come first.</p>
      )}
    </Card>
  );
}
