import { formatBtc, type ScriptHash } from "@assay/core";
import { csvRow } from "@assay/core/display/csv";
import { asText, opReturnData } from "@assay/core/display/text";
import { blockByHash, type ChainStatus, scriptSummary } from "@assay/db/read";
import { dataScripts, scriptMovements } from "@assay/db/read/movements";
import { subjectOf } from "../../../../lib/address-subject.ts";
import { explorer, readPage } from "../../../../lib/context.ts";

const COLUMNS = [
  "time_utc",
  "block",
  "txid",
  "received_btc",
  "sent_btc",
  "change_btc",
  "balance_btc",
  "transaction_fee_btc",
  "message",
];
const BATCH = 2000;

/** Each batch has a snapshot of its own, so that a slow download holds no connection. A reorg under it breaks it off. */
async function* lines(hash: ScriptHash, start: ChainStatus, closingBalance: number): AsyncGenerator<string> {
  // Without the mark, Excel reads UTF-8 as a local code page.
  yield `\ufeff${csvRow(COLUMNS)}`;
  let balance = closingBalance;
  for (let before: number | undefined = (start.height + 1) * 65_536; before !== undefined; ) {
    const below: number = before;
    const [movements, scripts] = await readPage(async (sql, { indexed }) => {
      if (!indexed || !(await blockByHash(sql, start.tip))) throw new Error("The chain changed during a CSV download.");
      const batch = await scriptMovements(sql, hash, BATCH, below);
      return [
        batch,
        await dataScripts(
          sql,
          batch.map(({ position }) => position),
        ),
      ] as const;
    });
    let text = "";
    for (const { position, time, height, txid, received, sent, fee } of movements) {
      const data = opReturnData(scripts.get(position) ?? new Uint8Array());
      const amounts = [received, sent, received - sent, balance, fee].map(formatBtc);
      text += csvRow([
        new Date(time * 1000).toISOString().replace(".000", ""),
        height,
        txid,
        ...amounts,
        data && asText(data),
      ]);
      balance -= received - sent;
    }
    if (text) yield text;
    before = movements.at(BATCH - 1)?.position;
  }
}

/** The whole confirmed history, newest first. */
export async function GET(_: Request, { params }: { params: Promise<{ address: string }> }): Promise<Response> {
  const { address } = await params;
  const subject = subjectOf(address, explorer().network);
  if (!subject) return new Response("That is not an address of this network.", { status: 404 });
  const [status, summary] = await readPage(
    async (sql, status) => [status, status.indexed && (await scriptSummary(sql, subject.hash))] as const,
  );
  if (!summary) return new Response("Addresses are not indexed yet.", { status: 503 });
  const source = lines(subject.hash, status, Number(summary.chain.fundedSum - summary.chain.spentSum));
  const body = new ReadableStream<Uint8Array>({
    async pull(stream) {
      const { done, value } = await source.next();
      if (done) stream.close();
      else stream.enqueue(new TextEncoder().encode(value));
    },
  });
  const name = `${status.simulated ? "simulated-" : ""}${address}.csv`;
  return new Response(body, {
    headers: { "content-type": "text/csv; charset=utf-8", "content-disposition": `attachment; filename="${name}"` },
  });
}
