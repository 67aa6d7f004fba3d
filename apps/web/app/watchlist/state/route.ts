import { outputTotal } from "@assay/core";
import { type Queryable, scriptSummary } from "@assay/db/read";
import { queuePlaces } from "@assay/db/read/mempool-queue";
import { addressHeadline } from "../../../lib/address-headline.ts";
import { subjectOf } from "../../../lib/address-subject.ts";
import { explorer, readPage } from "../../../lib/context.ts";
import { findTransaction } from "../../../lib/find-transaction.ts";
import { pageFreshness } from "../../../lib/freshness.ts";
import { standingOf } from "../../../lib/standing.ts";
import { isWatched, MOST_WATCHED, type Watched, type WatchedState } from "../../../lib/watchlist.ts";

async function stateOf(sql: Queryable, path: Watched, live: boolean): Promise<WatchedState> {
  const [kind, id] = path.split("/");
  if (kind === "tx") {
    const record = await findTransaction(sql, id);
    if (!record) return { path, headline: "Not seen" };
    const { headline, successor } = await standingOf(sql, record);
    const { txid } = successor?.effect.spedUp ? successor.record : record;
    const wait = live ? (await queuePlaces(sql, [txid])).get(txid)?.wait : undefined;
    return { path, headline, sats: outputTotal(record.tx.outputs), wait };
  }
  const subject = subjectOf(id, explorer().network);
  if (!subject) return { path, headline: "Not of this network" };
  const summary = await scriptSummary(sql, subject.hash);
  const [sats, pendingSats] = [summary.chain, summary.mempool].map((each) => Number(each.fundedSum - each.spentSum));
  return { path, headline: addressHeadline(summary), sats, pendingSats };
}

/** The body is paths with spaces between. A POST, which keeps the list out of any proxy's log. */
export async function POST(request: Request): Promise<Response> {
  const paths = (await request.text()).split(" ", MOST_WATCHED).filter(isWatched);
  const live = (await pageFreshness()).mempoolLive;
  return readPage(async (sql, { indexed }) =>
    indexed
      ? Response.json(await Promise.all(paths.map((path) => stateOf(sql, path, live))))
      : new Response("Transactions and addresses are not indexed yet.", { status: 503 }),
  );
}
