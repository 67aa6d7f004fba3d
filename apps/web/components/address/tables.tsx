"use client";

// Client components, so that the page carries each line's data beside its HTML and not a second copy of the markup.
import type { ReactNode } from "react";
import { count } from "../../lib/format.ts";
import { coinLink } from "../../lib/links.ts";
import { Amount } from "../amount.tsx";
import { Hash } from "../hash.tsx";
import { type Column, Table } from "../table.tsx";
import { Ago } from "../time.tsx";
import { Badge } from "../ui.tsx";

/** A transaction's effect on the balance, or with `vout` a coin. It has no height while it is unconfirmed. */
export interface Entry {
  readonly txid: string;
  readonly vout?: number;
  readonly sats: number;
  readonly height?: number;
  readonly time?: number;
}

const PENDING = <Badge tone="warn">Pending</Badge>;

const COLUMNS: readonly Column<Entry>[] = [
  {
    name: "Transaction",
    cell: ({ txid, vout, height, time }) => (
      <>
        <Hash value={txid} href={vout === undefined ? `/tx/${txid}` : coinLink(txid, "out", vout)} />
        {vout !== undefined && <span className="muted wide-only">output {vout}</span>}
        <span className="note narrow-only">{height === undefined || !time ? PENDING : <Ago time={time} />}</span>
      </>
    ),
  },
  {
    name: "Block",
    className: "wide-only",
    cell: ({ height }) => (height === undefined ? PENDING : <a href={`/block/${height}`}>{count(height)}</a>),
  },
  { name: "When", className: "wide-only", cell: ({ time }) => time && <Ago time={time} /> },
  { name: "Amount", className: "num", cell: ({ sats, vout }) => <Amount sats={sats} signed={vout === undefined} /> },
];

export function EntryTable({ label, entries }: { label: string; entries: readonly Entry[] }): ReactNode {
  return (
    <Table
      label={label}
      rows={entries}
      rowKey={({ txid, vout, height }) => `${txid}:${vout}:${height}`}
      columns={COLUMNS}
    />
  );
}
