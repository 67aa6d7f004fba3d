import { equalBytes, toHex } from "@assay/core/encoding/bytes";
import type { Transaction } from "@assay/core/encoding/transaction";
import { checkStandardness } from "@assay/core/policy/index";
import { LOCKTIME_THRESHOLD } from "@assay/core/script/lock-checks";
import { finishPsbt } from "@assay/core/wallet/finish";
import { formatPsbt, type Psbt, readSigned, samePayment, spentOutputs } from "@assay/core/wallet/psbt";
import { type Review, reviewPsbt } from "@assay/core/wallet/review";
import type { WalletState } from "@assay/core/wallet/state";
import { DEFAULT_GAP_LIMIT, type Wallet } from "@assay/core/wallet/wallet";
import { type ReactNode, useState } from "react";
import { Amount } from "../../components/amount.tsx";
import { Hash } from "../../components/hash.tsx";
import { Card, Fact, Notice } from "../../components/ui.tsx";
import { count, feeRate, plural, utcTime } from "../../lib/format.ts";
import { download } from "./download.ts";
import { ask } from "./server.ts";
import { useAttempt } from "./use-attempt.tsx";

interface WalletProps {
  readonly wallet: Wallet;
  readonly state: WalletState;
}

/** An output is the wallet's own only in an account that the inputs come from. */
function reviewOf(psbt: Psbt, { wallet, state }: WalletProps): Review {
  const known = [...state.used, ...state.next];
  const accountOf = (script: Uint8Array): number | undefined =>
    known.find((each) => equalBytes(each.script, script))?.account;
  const spending = spentOutputs(psbt).flatMap(({ script }) => accountOf(script) ?? []);
  const isOwn = (script: Uint8Array): boolean => {
    const account = accountOf(script);
    return account !== undefined && (spending.length === 0 || spending.includes(account));
  };
  return reviewPsbt(psbt, wallet.network, isOwn, { wallet, ownsInput: (script) => accountOf(script) !== undefined });
}

/** When the transaction can first be mined, if that may be later than the next block. */
function lockedUntil({ lockTime }: Review, tip: number): string | undefined {
  if (lockTime >= LOCKTIME_THRESHOLD) return utcTime(lockTime);
  return lockTime > tip ? `block ${count(lockTime)}` : undefined;
}

function Summary({ review, tip, tx }: { review: Review; tip: number; tx?: Transaction }): ReactNode {
  const { inputs, outputs, fee, leaves, warnings } = review;
  const locked = lockedUntil(review, tip);
  return (
    <>
      <dl className="facts">
        {[...outputs.entries()].map(([vout, { own, value, address, script }]) => (
          <Fact key={vout} label={own ? "Back to this wallet" : script.startsWith("6a") ? "OP_RETURN" : "Pay"}>
            <Amount sats={value} trim /> to <Hash value={address ?? script} full />
          </Fact>
        ))}
        <Fact label="Fee" note={tx ? feeRate(fee / tx.vsize) : `About ${feeRate(review.feeRate)}`}>
          <Amount sats={fee} trim />
        </Fact>
        <Fact
          label="Total"
          note={`${leaves < 0 ? "Comes to" : "Leaves"} this wallet, from ${plural(inputs.filter(({ own }) => own).length, "coin")}`}
        >
          <Amount sats={Math.abs(leaves)} trim />
        </Fact>
        {locked && (
          <Fact label="Locked" note="Nodes refuse it until then, so keep the signed file">
            Until after {locked}
          </Fact>
        )}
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
  const { network, hasOrigins, accounts } = props.wallet;
  // The signer sees no chain, so it must be told how far the wallet's change has come.
  const furthest = Math.max(...accounts.map(({ change }) => props.state.next[change].index));
  const reach = furthest < DEFAULT_GAP_LIMIT ? "" : ` --gap-limit ${furthest + 1}`;
  return (
    <Card title="Sign offline" id="unsigned">
      <Summary review={reviewOf(psbt, props)} tip={props.state.tip} />
      <PsbtFile psbt={psbt} name="payment.psbt" label="Unsigned PSBT" />
      <p>
        Sign it on a hardware wallet, or with <code>assay keys sign payment.psbt --network {network.name + reach}</code>
        .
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

function Verdict({ psbt, review, tx, wallet }: Returned & { wallet: Wallet }): ReactNode {
  if (!tx) {
    const missing = Math.max(...review.inputs.map((input) => input.missingSignatures));
    const scripted = wallet.branches.some(({ descriptor }) => "miniscript" in descriptor || "tree" in descriptor);
    return (
      <>
        <Notice tone="warn">
          It needs {scripted ? "more signatures, or another spending path" : plural(missing, "more signature")}. Each
          signer's copy is joined to this one.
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
    const tx = finishPsbt(psbt, props.wallet);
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
        <div className="row">
          <button type="submit" className="button">
            Review
          </button>
          <label className="row small file">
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
          <Summary tip={props.state.tip} review={returned.review} tx={tx} />
          <Verdict {...returned} wallet={props.wallet} />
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
