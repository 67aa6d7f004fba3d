import { CONSENSUS_FLAGS, encodeCoins, scriptFlags, toHex } from "@assay/core";
import type { Spend } from "../../../../components/debugger/debugger.tsx";
import { explorer, readPage } from "../../../../lib/context.ts";
import { findTransaction } from "../../../../lib/find-transaction.ts";

/** What the debugger runs on. */
export async function GET(_: Request, { params }: { params: Promise<{ txid: string }> }): Promise<Response> {
  const { txid } = await params;
  const record = await readPage(async (sql, { indexed }) => (indexed ? findTransaction(sql, txid) : undefined));
  if (!record) return new Response("No such transaction.", { status: 404 });
  const { tx, prevouts, confirmation } = record;
  const flags = confirmation
    ? scriptFlags(confirmation.blockHash, confirmation.height, explorer().network)
    : CONSENSUS_FLAGS;
  return Response.json({ raw: toHex(tx.raw), coins: toHex(encodeCoins(prevouts)), flags } satisfies Spend);
}
