"use client";

// A client component, so that the page carries each line's data beside its HTML and not a second copy of the markup.
import type { TransactionLine } from "@assay/db/read/listings";
import type { ReactNode } from "react";
import { rateOf } from "../../lib/fee-scale.ts";
import { count, feeRate } from "../../lib/format.ts";
import { Amount } from "../amount.tsx";
import { Hash } from "../hash.tsx";
import { type Column, Table } from "../table.tsx";
import { Badge } from "../ui.tsx";

export type Line = Pick<TransactionLine, "txid" | "fee" | "weight" | "value"> & Partial<TransactionLine>;

const isCoinbase = ({ position }: Line): boolean => position !== undefined && position % 65_536 === 0;

const DETAIL: readonly Column<Line>[] = [
  {
    name: "Inputs",
    className: "num wide-only",
    cell: (line) => (isCoinbase(line) ? "–" : count(line.inputCount ?? 0)),
  },
  { name: "Outputs", className: "num wide-only", cell: ({ outputCount = 0 }) => count(outputCount) },
  { name: "Size", className: "num wide-only", cell: ({ weight }) => `${count(Math.ceil(weight / 4))} vB` },
];

export function TransactionLines({
  label,
  lines,
  detailed,
}: {
  label: string;
  lines: readonly Line[];
  detailed?: boolean;
}): ReactNode {
  return (
    <Table
      label={label}
      rows={lines}
      rowKey={({ txid }) => txid}
      columns={[
        { name: "Transaction", cell: ({ txid }) => <Hash value={txid} href={`/tx/${txid}`} /> },
        ...(detailed ? DETAIL : []),
        {
          name: "Fee rate",
          className: "num wide-only",
          cell: (line) => (isCoinbase(line) ? <Badge tone="gold">Coinbase</Badge> : feeRate(rateOf(line))),
        },
        { name: "Amount", className: "num", cell: ({ value }) => <Amount sats={value} /> },
      ]}
    />
  );
}
