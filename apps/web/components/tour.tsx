import { addressOf } from "@assay/core";
import { paymentRequestLink } from "@assay/core/payments/request";
import { replacementTimeline } from "@assay/db/read/replacements";
import { tourSequel, tourStops } from "@assay/db/read/tour";
import type { ReactNode } from "react";
import { explorer } from "../lib/context.ts";
import { Card } from "./ui.tsx";

/** Links to the stories that the demo's chain plays out. A real chain has no tour. */
export async function Tour(): Promise<ReactNode> {
  const { pool, network, simulated } = explorer();
  const stops = simulated ? await tourStops(pool) : undefined;
  const payment = stops?.get("payment");
  if (!stops || !payment) return null;
  const [stuck, spedUp] = await Promise.all(
    ["stuck", "sped-up"].map((name) => tourSequel(pool, stops.get(name)?.txid)),
  );
  // The payee was given the first version's ID, and that is the page which explains what became of it.
  const [slowest] = spedUp ? await replacementTimeline(pool, spedUp.txid) : [];
  const link = (name: string, text: string): ReactNode => <a href={`/tx/${stops.get(name)?.txid}#insights`}>{text}</a>;
  const [{ script, value }] = payment.tx.outputs;
  const request = paymentRequestLink({
    address: addressOf(script, network) ?? "",
    amount: value,
    after: payment.height - 1,
    label: "Example shop",
    message: "Order of flowers",
  });
  return (
    <Card
      title="Take the tour"
      id="tour"
      aside="Stories played out on this chain, most from the Bitcoin developer guide"
    >
      <div className="grid">
        {stuck && (
          <div>
            <h3>A stuck payment</h3>
            <p className="muted">
              Someone saved on the fee. See{" "}
              <a href={`/tx/${stuck.txid}`}>
                {stuck.confirmation ? "how it got through in the end" : "where it stands in the queue"}
              </a>
              {stuck.confirmation ? "." : ", and what it would cost to speed it up."}
            </p>
          </div>
        )}
        {spedUp && (
          <div>
            <h3>A payment that was sped up</h3>
            <p className="muted">
              Its sender <a href={`/tx/${(slowest ?? spedUp).txid}`}>raised the fee twice</a>, and it still pays the
              same person.
            </p>
          </div>
        )}
        <div>
          <h3>An escrow</h3>
          <p className="muted">
            A buyer and a seller fall out, and {link("escrow", "an arbitrator signs a split")} with two keys of three.
          </p>
        </div>
        <div>
          <h3>A micropayment channel</h3>
          <p className="muted">
            Two people {link("channel-funding", "open a channel")} and {link("channel-close", "close it")} after many
            payments. Another ends in {link("channel-refund", "a time-locked refund")}.
          </p>
        </div>
        <div>
          <h3>A CoinJoin</h3>
          <p className="muted">
            Three strangers {link("coinjoin", "mix equal amounts")}, so nobody can tell whose is whose.
          </p>
        </div>
        <div>
          <h3>A payment request</h3>
          <p className="muted">
            A shop <a href={request}>asks to be paid</a>, and your browser checks the proof that it was.
          </p>
        </div>
      </div>
    </Card>
  );
}
