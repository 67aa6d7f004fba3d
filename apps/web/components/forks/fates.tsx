import type { Txid } from "@assay/core";
import type { Confirmation } from "@assay/db/read";
import type { ReactNode } from "react";
import { count } from "../../lib/format.ts";
import { Hash } from "../hash.tsx";
import { Table } from "../table.tsx";
import { Badge } from "../ui.tsx";

export interface Fate {
  readonly txid: Txid;
  readonly coinbase: boolean;
  readonly now: Confirmation | "mempool" | undefined;
}

function describe({ coinbase, now }: Fate): ReactNode {
  if (now === "mempool") return <Badge tone="warn">In the mempool</Badge>;
  if (now) return <a href={`/block/${now.blockHash}`}>In block {count(now.height)}</a>;
  return coinbase ? <Badge>Reward void</Badge> : <Badge tone="bad">Dropped</Badge>;
}

/** What became of transactions from blocks outside the active chain. */
export function FateTable({ fates }: { fates: readonly Fate[] }): ReactNode {
  return (
    <Table
      label="Transactions and what became of them"
      rows={fates.map((fate, key) => ({ ...fate, key }))}
      rowKey={({ key }) => key}
      columns={[
        { name: "Transaction", cell: ({ txid, now }) => <Hash value={txid} href={now && `/tx/${txid}`} /> },
        { name: "Now", className: "num", cell: describe },
      ]}
    />
  );
}
