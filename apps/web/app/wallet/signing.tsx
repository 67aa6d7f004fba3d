import { equalBytes, toHex } from "@assay/core/encoding/bytes";
import type { Transaction } from "@assay/core/encoding/transaction";
import { checkStandardness } from "@assay/core/policy/index";
import { formatPsbt, type Psbt, readSigned, samePayment, spentOutputs } from "@assay/core/wallet/psbt";
import { finishPsbt, type Review, reviewPsbt } from "@assay/core/wallet/review";
import type { Wallet } from "@assay/core/wallet/wallet";
import { type ReactNode, useState } from "react";
import { Amount } from "../../components/amount.tsx";
import { Hash } from "../../components/hash.tsx";
import { Card, Fact, Notice } from "../../components/ui.tsx";
import { feeRate, plural } from "../../lib/format.ts";
import { download } from "./download.ts";
import type { WalletState } from "./load.ts";
import { ask } from "./server.ts";
import { useAttempt } from "./use-attempt.tsx";

interface WalletProps {
  readonly wallet: Wallet;
  readonly state: WalletState;
}

function reviewOf(psbt: Psbt, { wallet, state }: WalletProps): Review {
  const own = [...state.used, ...state.next];
  return reviewPsbt(psbt, wallet.network, (script) => own.some((each) => equalBytes(each.script, script)));
}

function Summary({ review, tx }: { review: Review; tx?: Transaction }): ReactNode {
  const { inputs, outputs, fee, sent, warnings } = review;
  return (
    <>
      <dl className="facts">
        {[...outputs.entries()].map(([vout, { own, value, address, script }]) => (
          <Fact key={vout} label={own ? "Back to this wallet" : "Pay"}>
            <Amount sats={value} trim /> to <Hash value={address ?? script} full />
          </Fact>
        ))}
        <Fact label="Fee" note={tx && feeRate(fee / tx.vsize)}>
          <Amount sats={fee} trim />
        </Fact>
        <Fact label="Total" note={`From ${plural(inputs.length, "coin")}`}>
          <Amount sats={sent + fee} trim />
        </Fact>
      </dl>
      {warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          {warning}
        </Notice>
      ))}
    </>
  );
}

function PsbtFile({ psbt, name, label }: { psbt: Psbt; name: string; label: string }): ReactNode {
  return (
    <>
      <label className="field">
        <span>{label}</span>
        <textarea
          className="mono"
          rows={3}
          readOnly
          value={formatPsbt(psbt)}
          onFocus={({ target }) => target.select()}
        />
      </label>
      <button
        type="button"
        className="button"
        onClick={() => download(name, "application/octet-stream", psbt.toPSBT())}
      >
        Download {name}
      </button>
    </>
  );
}

export function Unsigned({ psbt, ...props }: WalletProps & { psbt: Psbt }): ReactNode {
  const { network, hasOrigins } = props.wallet;
  return (
    <Card title="Sign offline" id="unsigned">
      <Summary review={reviewOf(psbt, props)} />
      <PsbtFile psbt={psbt} name="payment.psbt" label="Unsigned PSBT" />
      <p>
        Sign it on a hardware wallet, or with <code>assay keys sign payment.psbt --network {network.name}</code>.
      </p>
      {!hasOrigins && (
        <Notice>
          A hardware wallet also needs to know which master key this one comes from. For that, watch the descriptor, or
          put the origin before the key: <code>[fingerprint/84h/0h/0h]zpub…</code>
        </Notice>
      )}
    </Card>
  );
}

interface Returned {
  readonly psbt: Psbt;
  readonly review: Review;
  readonly tx: Transaction | undefined;
}

function Verdict({ psbt, review, tx }: Returned): ReactNode {
  if (!tx) {
    const missing = Math.max(...review.inputs.map((input) => input.missingSignatures));
    return (
      <>
        <Notice tone="warn">
          It needs {plural(missing, "more signature")}. Each signer's copy is joined to this one.
        </Notice>
        <PsbtFile psbt={psbt} name="partly-signed.psbt" label="PSBT so far" />
      </>
    );
  }
  const refusal = checkStandardness(tx, spentOutputs(psbt));
  if (refusal) {
    return (
      <Notice tone="warn">
        The signatures are valid, but nodes will not relay it: <code>{refusal}</code>.
      </Notice>
    );
  }
  return <Notice tone="good">Your browser has checked every signature, and the transaction is standard.</Notice>;
}

export function Signed({
  built,
  onBroadcast,
  ...props
}: WalletProps & { built?: Psbt; onBroadcast(): void }): ReactNode {
  const [text, setText] = useState("");
  const [returned, setReturned] = useState<Returned>();
  const [gathered, setGathered] = useState<Psbt>();
  const [sent, setSent] = useState<string>();
  const { busy, problem, run, onSubmit } = useAttempt();

  function bringBack(file: string | Uint8Array): void {
    setReturned(undefined);
    setSent(undefined);
    const psbt = readSigned(file, gathered && (!built || samePayment(gathered, built)) ? gathered : built);
    const tx = finishPsbt(psbt);
    setReturned({ psbt, tx, review: reviewOf(psbt, props) });
    setGathered(tx ? undefined : psbt);
  }

  async function broadcast(tx: Transaction): Promise<void> {
    await ask("/api/tx", toHex(tx.raw));
    setSent(tx.txid);
    setReturned(undefined);
    setText("");
    onBroadcast();
  }

  function type(value: string): void {
    setText(value);
    setReturned(undefined);
  }

  const { tx } = returned ?? {};
  return (
    <Card title="Review and broadcast" id="signed">
      <form className="stack" onSubmit={onSubmit(() => bringBack(text))}>
        <label className="field">
          <span>Signed PSBT</span>
          <textarea
            className="mono"
            rows={2}
            placeholder="cHNidP8…"
            spellCheck={false}
            autoComplete="off"
            value={text}
            onChange={({ target }) => type(target.value)}
          />
        </label>
        <div className="fields">
          <button type="submit" className="button">
            Review
          </button>
          <label className="field">
            <span>Or its file</span>
            <input
              type="file"
              onChange={({ target: { files } }) =>
                files?.[0] && run(async () => bringBack(new Uint8Array(await files[0].arrayBuffer())))
              }
            />
          </label>
        </div>
      </form>
      {returned && (
        <>
          {built && !samePayment(built, returned.psbt) && (
            <Notice tone="bad" title="This is not the transaction built above">
              Check every address and amount before you broadcast it.
            </Notice>
          )}
          <Summary review={returned.review} tx={tx} />
          <Verdict {...returned} />
        </>
      )}
      {tx && (
        <button type="button" className="button primary" disabled={busy} onClick={() => run(() => broadcast(tx))}>
          Broadcast
        </button>
      )}
      {problem}
      {sent && (
        <Notice tone="good" title="Sent">
          <Hash value={sent} href={`/tx/${sent}`} full />
        </Notice>
      )}
    </Card>
  );
}
