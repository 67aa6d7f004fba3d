import { outputTotal, policyVsize } from "@assay/core";
import type { Outspend, TransactionRecord } from "@assay/db/read";
import type { ReactNode } from "react";
import { explorer } from "../../lib/context.ts";
import { count, feeRate, plural } from "../../lib/format.ts";
import type { Trail } from "../../lib/trail.ts";
import { lockTimeWords } from "../../lib/tx-words.ts";
import { Amount, Fee } from "../amount.tsx";
import { TransactionInsights } from "../insights.tsx";
import { Card, Fact, Quantity } from "../ui.tsx";
import { Coins } from "./coins.tsx";
import { RawHex } from "./raw-hex.tsx";
import { FlowCard } from "./trail.tsx";

interface BodyProps {
  /** With no prevouts if any of its coins is unknown. */
  readonly record: TransactionRecord;
  readonly starts?: { readonly in: number; readonly out: number };
  readonly spends?: ReadonlyMap<number, Outspend>;
  readonly trail?: Trail;
  readonly historyFrom?: number;
  /** It lacks signatures, so its size is not final and no node would judge it yet. */
  readonly unsigned?: boolean;
  /** The new transactions of the package that it is to be sent in. */
  readonly unsent?: readonly TransactionRecord[];
  /** In sat/vB, while it is in the mempool. */
  readonly effectiveRate?: number;
}

/** All that a transaction says for itself, whether or not it was ever broadcast. */
export function TransactionBody({
  record,
  starts = { in: 0, out: 0 },
  spends,
  trail,
  historyFrom,
  effectiveRate,
  unsigned,
  unsent,
}: BodyProps): ReactNode {
  const { network } = explorer();
  const { tx, txid, fee, prevouts } = record;
  const funded = prevouts.length > 0;
  // Signature checks count towards the size only for relay and mining, which a confirmed transaction is past.
  const judgedVsize = funded && !record.confirmation ? policyVsize(tx, prevouts) : tx.vsize;
  const rate = funded && !unsigned ? feeRate(fee / judgedVsize) : "–";
  const effective = effectiveRate === undefined ? rate : feeRate(effectiveRate);
  const complete = funded || tx.isCoinbase;
  const signals = tx.inputs.some(({ sequence }) => sequence < 0xfffffffe);
  const settled = record.confirmation !== undefined || "replacedBy" in record;
  const download = spends && !("replacedBy" in record) && <a href={`/api/tx/${txid}/hex`}>All of it, as hex</a>;
  return (
    <>
      <dl className="stats">
        <Fact
          label="Total of the outputs"
          note={`${plural(tx.inputs.length, "input")}, ${plural(tx.outputs.length, "output")}`}
        >
          <Amount sats={outputTotal(tx.outputs)} trim />
        </Fact>
        <Fact label="Fee" note={tx.isCoinbase ? "A coinbase pays none" : "Inputs less outputs"}>
          {complete ? <Fee sats={fee} /> : "Unknown"}
        </Fact>
        <Fact label="Fee rate" note={effective === rate ? "Its fee over its size" : `Effective: ${effective}`}>
          <Quantity>{rate}</Quantity>
        </Fact>
        <Fact
          label={unsigned ? "Size before signing" : "Virtual size"}
          note={`${count(tx.size)} B, ${count(tx.weight)} WU${judgedVsize > tx.vsize ? `. Its signature checks make it count as ${count(judgedVsize)} vB` : ""}`}
        >
          <Quantity>{`${count(tx.vsize)} vB`}</Quantity>
        </Fact>
      </dl>
      {complete && fee >= 0 && <FlowCard record={record} trail={trail} network={network} />}
      <Coins record={record} network={network} starts={starts} spends={spends} historyFrom={historyFrom} />
      {/* Judged beside its successor, a replaced version would seem to reuse addresses and to spend twice. */}
      {complete && !unsigned && !("replacedBy" in record) && <TransactionInsights record={record} unsent={unsent} />}
      <Card title="Terms">
        <dl className="facts">
          <Fact label="Version">{tx.version}</Fact>
          <Fact label="Lock time">{lockTimeWords(tx)}</Fact>
          {!tx.isCoinbase && (
            <Fact
              label="Replacement"
              note={!settled && "Until it confirms, most nodes accept a replacement either way."}
            >
              {signals
                ? `${settled ? "Signalled that it might" : "Signals that it may"} be replaced`
                : `${settled ? "Did" : "Does"} not signal`}
            </Fact>
          )}
          <Fact label="Witness">{tx.hasWitness ? "Yes: that part counts a quarter towards its size" : "None"}</Fact>
        </dl>
      </Card>
      <Card title="Raw bytes" aside={download}>
        <RawHex tx={tx} />
      </Card>
    </>
  );
}
