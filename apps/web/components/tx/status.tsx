import { COINBASE_MATURITY } from "@assay/core";
import type { ChainStatus, TransactionRecord } from "@assay/db/read";
import type { Replacement } from "@assay/db/read/mempool";
import type { QueuePlace } from "@assay/db/read/mempool-queue";
import type { ReactNode } from "react";
import { count, plural, utcTime } from "../../lib/format.ts";
import type { Standing } from "../../lib/standing.ts";
import { queuePhrase, waitCaveat, waitWords } from "../../lib/wait-words.ts";
import { Fee } from "../amount.tsx";
import { Hash } from "../hash.tsx";
import { ProofBadge } from "../on-demand.tsx";
import { StatusPanel } from "../status-panel.tsx";
import { Ago } from "../time.tsx";

interface StatusProps {
  readonly record: TransactionRecord | Replacement;
  readonly status: ChainStatus;
  readonly successor: Standing["successor"];
  /** Of the transaction, or of the version that sped it up. Undefined without a live mempool. */
  readonly place: QueuePlace | undefined;
  /** False if later blocks may be missing. */
  readonly current: boolean;
}

function Expected({ place: { wait } }: { place: QueuePlace }): ReactNode {
  return (
    <p className="expected">
      <span className="note">Expected in</span> <strong>{waitWords(wait)}</strong>
      <span className="note">{waitCaveat(wait)}</span>
    </p>
  );
}

function Replaced({ record, successor, place, current }: StatusProps & { record: Replacement }): ReactNode {
  const txid = successor?.record.txid ?? record.replacedBy;
  const link = <Hash value={txid} href={`/tx/${txid}`} copy={false} />;
  const when = <Ago time={record.at.getTime() / 1000} />;
  if (!successor) {
    return (
      <StatusPanel tone="bad" title="Replaced: do not count on it">
        It lost its coins {when} to {link}, and no later version is known here.
      </StatusPanel>
    );
  }
  const { confirmation, fee } = successor.record;
  const block = confirmation && <a href={`/block/${confirmation.blockHash}`}>block {count(confirmation.height)}</a>;
  const paid = successor.effect.payees.filter(({ before }) => before > 0);
  const losers = paid.filter(({ before, after }) => after < before).length;
  if (!successor.effect.spedUp) {
    return (
      <StatusPanel
        tone={losers > 0 ? "bad" : "info"}
        title={
          losers > 0
            ? `Replaced: ${count(losers)} of its ${plural(paid.length, "payee")} lost`
            : "Replaced, and nobody gets less"
        }
      >
        It lost its coins {when} to {link}, which{" "}
        {block ? <>is in {block}</> : current ? "is still unconfirmed" : "was unconfirmed when last seen"}.{" "}
        {losers > 0 &&
          "If you were waiting for it, find your address below. One that lost may be the sender's own change."}
      </StatusPanel>
    );
  }
  const whom = paid.length === 1 ? "address" : `${count(paid.length)} addresses`;
  return (
    <StatusPanel
      tone={block ? "good" : "info"}
      title={block ? `Sped up and confirmed: it paid the same ${whom}` : `Sped up, and still pays the same ${whom}`}
      aside={place && <Expected place={place} />}
    >
      The fee was raised {when} by <Fee sats={fee - record.fee} />, which gave it a new ID: {link}.{" "}
      {block && <>That is in {block}. </>}
      {losers > 0 && "One output is smaller to pay for it, usually the sender's change: see below."}
    </StatusPanel>
  );
}

export function TransactionStatus(props: StatusProps): ReactNode {
  const { record, status, place, current } = props;
  const { txid, tx, confirmation, firstSeen } = record;
  if ("replacedBy" in record) return <Replaced {...props} record={record} />;
  if (!confirmation) {
    return (
      <StatusPanel
        tone="warn"
        title={current ? "Sent, but not yet confirmed" : "Unconfirmed when last seen"}
        aside={place && <Expected place={place} />}
      >
        {firstSeen && (
          <>
            First seen <Ago time={firstSeen.getTime() / 1000} />.{" "}
          </>
        )}
        {place && `Its fee puts it in ${queuePhrase(place.block)}. `}
        {current
          ? "Until it confirms, the sender can still replace it."
          : "It may since have confirmed, or been replaced."}
      </StatusPanel>
    );
  }
  const { height, blockHash, blockTime } = confirmation;
  const confirmations = status.height - height + 1;
  const locked = tx.isCoinbase && height > 0 ? COINBASE_MATURITY - confirmations : 0;
  const proof = (
    <a className="proof-link" href={`/tx/${txid}/proof`}>
      <ProofBadge claim={{ txid, blockHash, height, network: status.network }} />
      <span>See the proof</span>
    </a>
  );
  return (
    <StatusPanel
      tone="good"
      title={
        <>
          Confirmed <span className="muted">· {plural(confirmations, "confirmation")}</span>
        </>
      }
      aside={proof}
    >
      In <a href={`/block/${blockHash}`}>block {count(height)}</a>, mined <Ago time={blockTime} /> ({utcTime(blockTime)}
      ).
      {locked > 0 && ` This reward can be spent in ${plural(locked, "more block")}.`}
      {locked <= 0 && confirmations < 6 && " For a large sum, it is usual to wait for six."}
    </StatusPanel>
  );
}
