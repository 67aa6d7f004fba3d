import type { TransactionRecord } from "@assay/db/read";
import type { ReactNode } from "react";

export function TransactionInsights(_: { record: TransactionRecord }): ReactNode {
  return null;
}
