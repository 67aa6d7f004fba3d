import { isHash, parseTxid } from "@assay/core";
import { type Queryable, type TransactionRecord, transactionByTxid } from "@assay/db/read";
import { type Replacement, replacementOf } from "@assay/db/read/mempool";

/** In the chain, in the mempool, or replaced. `text` is as it came in the path. */
export async function findTransaction(
  sql: Queryable,
  text: string,
): Promise<TransactionRecord | Replacement | undefined> {
  if (!isHash(text)) return undefined;
  return (await transactionByTxid(sql, parseTxid(text))) ?? replacementOf(sql, parseTxid(text));
}
