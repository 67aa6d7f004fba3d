import { scriptType } from "@assay/core";
import type { Metadata } from "next";
import type { ReactNode } from "react";
import { Amount } from "../../../../../components/amount.tsx";
import { Hash } from "../../../../../components/hash.tsx";
import { Missing } from "../../../../../components/missing.tsx";
import { Debugger } from "../../../../../components/on-demand.tsx";
import { Pager } from "../../../../../components/pager.tsx";
import { UnseenTransaction } from "../../../../../components/tx/unseen.tsx";
import { PageHead } from "../../../../../components/ui.tsx";
import { readPage } from "../../../../../lib/context.ts";
import { findTransaction } from "../../../../../lib/find-transaction.ts";
import { plural, shortHash } from "../../../../../lib/format.ts";
import { coinLink, numberParam } from "../../../../../lib/links.ts";
import { SCRIPT_NAMES } from "../../../../../lib/tx-words.ts";

interface Props {
  readonly params: Promise<{ txid: string; index: string }>;
}

export async function generateMetadata({ params }: Props): Promise<Metadata> {
  const { txid, index } = await params;
  return {
    title: `Script of input ${numberParam(index) ?? ""} of ${shortHash(txid)}`,
    description: "Step through the script that unlocks this coin.",
  };
}

export default async function InputPage({ params }: Props): Promise<ReactNode> {
  const path = await params;
  const [status, record] = await readPage(
    async (sql, status) => [status, status.indexed && (await findTransaction(sql, path.txid))] as const,
  );
  if (!record) return <UnseenTransaction txid={path.txid} status={status} />;
  const { txid, tx, prevouts } = record;
  const index = numberParam(path.index) ?? -1;
  const coin = prevouts[index];
  if (!coin) {
    const why = tx.isCoinbase
      ? "is a coinbase, which unlocks no coin"
      : `has ${plural(tx.inputs.length, "input")}, counted from 0`;
    return (
      <Missing title="There is no script to run">
        <a href={`/tx/${txid}`}>This transaction</a> {why}.
      </Missing>
    );
  }
  const neighbours = [
    ["Previous input", index > 0 && `/tx/${txid}/input/${index - 1}`],
    ["Next input", index + 1 < prevouts.length && `/tx/${txid}/input/${index + 1}`],
  ] as const;
  return (
    <>
      <PageHead
        kicker="Script debugger"
        title={`Input ${index}`}
        actions={<Pager label="Other inputs" links={neighbours} />}
      >
        How <Hash value={txid} href={coinLink(txid, "in", index)} copy={false} /> unlocks a{" "}
        {SCRIPT_NAMES[scriptType(coin.script)]} coin of <Amount sats={coin.value} trim />. Your browser runs the same
        interpreter that validates the chain.
      </PageHead>
      <Debugger txid={txid} index={index} />
    </>
  );
}
