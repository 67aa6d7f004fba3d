import { addressOf } from "@assay/core/address/encode";
import { NETWORKS } from "@assay/core/consensus/networks";
import type { ReactNode } from "react";
import { count, magnitude, plural, shortHash, utcTime } from "../../lib/format.ts";
import type { Judgement } from "../../lib/judge-proof.ts";
import { PAGE_SIZE } from "../../lib/links.ts";
import { Amount } from "../amount.tsx";
import { HashAgainstTarget } from "../block/target.tsx";
import { Hash } from "../hash.tsx";
import { StatusPanel } from "../status-panel.tsx";
import { Card, Fact, Notice } from "../ui.tsx";
import { MerklePath } from "./path.tsx";

/** Below this, a laptop or one mining machine redoes the work in a day or so. */
const CHEAP_WORK = 10n ** 19n;

/** Everything here is drawn from the bundle that was checked: by the browser, unless `byServer`. */
export function ProofReport({ judgement, byServer }: { judgement: Judgement; byServer?: boolean }): ReactNode {
  if (!judgement.proven) {
    return (
      <StatusPanel tone="bad" title={judgement.readable ? "The proof fails" : "That is not a proof bundle"}>
        It was refused because {judgement.reason.replace(/\b[0-9a-f]{64}\b/g, shortHash)}. Nothing is proven.
      </StatusPanel>
    );
  }
  const { bundle, verdict } = judgement;
  const { tx, txid, header, height, branch, network } = bundle;
  const outputs = tx.outputs.slice(0, PAGE_SIZE).map((output, vout) => ({ ...output, vout }));
  return (
    <>
      <StatusPanel
        tone={byServer ? "info" : "good"}
        title={byServer ? "The proof, as the server works it out" : "The proof verifies"}
        aside={
          byServer ? (
            <span className="hallmark plain">Not checked by your browser</span>
          ) : (
            <span className="hallmark struck">Verified in your browser</span>
          )
        }
      >
        <Hash value={txid} href={`/tx/${txid}`} copy={false} /> is at position {count(bundle.index)} of{" "}
        <a href={`/block/${header.hash}`}>block {count(height)}</a> on {network}.
      </StatusPanel>
      <div className="grid top">
        <Card title="From the transaction to the header" aside={plural(branch.length, "step")}>
          <p className="note">
            Each pair is hashed into the next. A change of one bit in the transaction would give another root.
          </p>
          <MerklePath bundle={bundle} path={verdict.path} />
        </Card>
        <div className="stack">
          <Card title="The work behind it">
            <HashAgainstTarget header={header} />
            <dl className="facts">
              <Fact label="Headers checked">
                {verdict.confirmations > 1
                  ? `This block's and ${count(verdict.confirmations - 1)} built on it`
                  : "Only this block's"}
              </Fact>
              <Fact label="To forge them">About {magnitude(verdict.work)} hashes</Fact>
              <Fact label="Dated">{utcTime(header.time)}</Fact>
            </dl>
            {verdict.work < CHEAP_WORK && (
              <Notice tone="warn">
                That little work is cheap to redo. Compare the block's hash with a source that you trust.
              </Notice>
            )}
          </Card>
          <Card title="What this proves">
            <p>
              That a transaction with these outputs is under that header, at the same depth as the block's coinbase.
            </p>
            <dl className="facts">
              {outputs.map(({ vout, value, script }) => (
                <Fact
                  key={vout}
                  label={`Output ${vout}`}
                  note={
                    <span className="mono">{addressOf(script, NETWORKS[network]) ?? "a script with no address"}</span>
                  }
                >
                  <Amount sats={value} />
                </Fact>
              ))}
            </dl>
            {tx.outputs.length > outputs.length && (
              <p className="note">And {count(tx.outputs.length - outputs.length)} more.</p>
            )}
          </Card>
          <Card title="What it does not">
            <ul className="points">
              <li>That the block is in the chain with the most work, or obeys every rule.</li>
              <li>That the outputs are still unspent, or what the inputs were worth.</li>
              {!verdict.heightProven && <li>The height: this block's coinbase does not state it.</li>}
              <li>
                That this page is honest, since its code came from the same server. <code>assay verify</code> checks a
                proof on your own machine.
              </li>
            </ul>
          </Card>
        </div>
      </div>
    </>
  );
}
