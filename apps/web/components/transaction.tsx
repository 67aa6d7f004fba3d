import { addressOf, formatBtc, scriptType, type TxOutput } from "@assay/core";
import type { TransactionRecord } from "@assay/db/read";
import type { ReactNode } from "react";
import { explorer } from "../lib/context.ts";

function Amounts({ outputs }: { outputs: readonly TxOutput[] }): ReactNode {
  const rows = outputs.map(({ script, value }, index) => ({
    index,
    script,
    value,
    address: addressOf(script, explorer().network),
  }));
  return (
    <ol start={0}>
      {rows.map(({ index, script, value, address }) => (
        <li key={index}>
          {address ? <a href={`/address/${address}`}>{address}</a> : scriptType(script)} {formatBtc(value)} BTC
        </li>
      ))}
    </ol>
  );
}

export function TransactionCard({ record }: { record: TransactionRecord }): ReactNode {
  return (
    <section>
      <a href={`/tx/${record.txid}`}>{record.txid}</a>
      {record.tx.isCoinbase ? <p>Newly mined coins</p> : <Amounts outputs={record.prevouts} />}
      <Amounts outputs={record.tx.outputs} />
    </section>
  );
}
