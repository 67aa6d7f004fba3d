"use client";

// A client component, so that the page carries each line's data beside its HTML and not a second copy of the markup.
import type { TransactionLine } from "@assay/db/read/listings";
import type { ReactNode } from "react";
import { rateOf } from "../../lib/fee-scale.ts";
import { count, feeRate } from "../../lib/format.ts";
import type { Party } from "../../lib/payees.ts";
import { Amount } from "../amount.tsx";
import { Hash } from "../hash.tsx";
import { PartyLink } from "../party.tsx";
import { Table } from "../table.tsx";
import { Badge } from "../ui.tsx";

export interface Line extends Pick<TransactionLine, "txid" | "fee" | "weight" | "value"> {
  readonly position?: number;
  /** In sat/vB, where it is not simply the fee over the size. */
  readonly rate?: number;
  readonly from?: Party;
  readonly to?: Party;
}

interface LinesProps {
  readonly label: string;
  readonly lines: readonly Line[];
}

const isCoinbase = ({ position }: Line): boolean => position !== undefined && position % 65_536 === 0;

const rate = (line: Line): ReactNode =>
  isCoinbase(line) ? <Badge tone="gold">Coinbase</Badge> : feeRate(line.rate ?? rateOf(line));

export function TransactionLines({ label, lines }: LinesProps): ReactNode {
  return (
    <Table
      label={label}
      rows={lines}
      rowKey={({ txid }) => txid}
      columns={[
        { name: "Transaction", cell: ({ txid }) => <Hash value={txid} href={`/tx/${txid}`} /> },
        { name: "Fee rate", className: "num wide-only", cell: rate },
        {
          name: "Amount",
          className: "num",
          cell: (line) => (
            <>
              <Amount sats={line.value} />
              <span className="note narrow-only">{rate(line)}</span>
            </>
          ),
        },
      ]}
    />
  );
}

/** With who paid whom. */
export function PaymentLines({ label, lines }: LinesProps): ReactNode {
  return (
    <ol className="payments" aria-label={label}>
      {lines.map((line) => (
        <li key={line.txid}>
          <div className="about">
            <Hash value={line.txid} href={`/tx/${line.txid}`} copy={false} />
            <span className="note">
              {rate(line)} · {count(Math.ceil(line.weight / 4))} vB
            </span>
          </div>
          <dl className="parties">
            <dt>From</dt>
            <dd>{isCoinbase(line) ? "Newly mined coins and fees" : line.from && <PartyLink {...line.from} />}</dd>
            <dt>To</dt>
            <dd>{line.to ? <PartyLink {...line.to} /> : "No spendable output"}</dd>
          </dl>
          <div className="sum">
            <Amount sats={line.value} />
          </div>
        </li>
      ))}
    </ol>
  );
}
