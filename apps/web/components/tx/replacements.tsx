import { policyVsize } from "@assay/core";
import type { Replacement } from "@assay/db/read/mempool";
import type { ReactNode } from "react";
import { feeRate } from "../../lib/format.ts";
import { Hash } from "../hash.tsx";
import { Table } from "../table.tsx";
import { Ago } from "../time.tsx";

export function ReplacementTable({ replacements }: { replacements: readonly Replacement[] }): ReactNode {
  return (
    <Table
      label="Replacements"
      rows={replacements}
      rowKey={({ txid }) => txid}
      columns={[
        { name: "Replaced", cell: ({ txid }) => <Hash value={txid} href={`/tx/${txid}`} copy={false} /> },
        {
          name: "By",
          className: "wide-only",
          cell: ({ replacedBy }) => <Hash value={replacedBy} href={`/tx/${replacedBy}`} copy={false} />,
        },
        {
          name: "Old rate",
          className: "num",
          cell: ({ fee, tx, prevouts }) => feeRate(fee / policyVsize(tx, prevouts)),
        },
        { name: "When", className: "num wide-only", cell: ({ at }) => <Ago time={at.getTime() / 1000} /> },
      ]}
    />
  );
}
