import { fromHex } from "@assay/core/encoding/bytes";
import type { Txid } from "@assay/core/encoding/ids";
import { decodeTransaction, type Transaction } from "@assay/core/encoding/transaction";
import { UserError } from "@assay/core/user-error";
import type { Psbt } from "@assay/core/wallet/psbt";
import { buildPsbt, parseFeeRate, parseRecipient, planSpend } from "@assay/core/wallet/spend";
import type { Wallet } from "@assay/core/wallet/wallet";
import { type ReactNode, useEffect, useState } from "react";
import { usePreferences } from "../../components/preferences.tsx";
import { Card } from "../../components/ui.tsx";
import type { WalletState } from "./load.ts";
import { ask, askJson } from "./server.ts";
import { Signed, Unsigned } from "./signing.tsx";
import { useAttempt } from "./use-attempt.tsx";

interface Row {
  readonly id: number;
  readonly to: string;
  readonly amount: string;
}

const TARGETS = [
  [1, "Next block"],
  [6, "An hour"],
  [144, "A day"],
] as const;

async function fundingOf(txids: readonly Txid[]): Promise<Map<Txid, Transaction>> {
  const funding = new Map<Txid, Transaction>();
  for (const txid of new Set(txids)) {
    funding.set(txid, decodeTransaction(fromHex(await (await ask(`/api/tx/${txid}/hex`)).text())));
  }
  return funding;
}

function FeeRate({ value, onChange }: { value: string; onChange(rate: string): void }): ReactNode {
  const [estimates, setEstimates] = useState<Record<string, number>>({});
  useEffect(() => {
    // Without estimates, the rate can still be typed.
    askJson<Record<string, number>>("/api/fee-estimates").then(setEstimates, () => {});
  }, []);
  return (
    <div className="fields">
      <label className="field">
        <span>Fee rate (sat/vB)</span>
        <input inputMode="decimal" value={value} onChange={({ target }) => onChange(target.value)} />
      </label>
      {TARGETS.filter(([blocks]) => estimates[blocks]).map(([blocks, label]) => {
        const rate = String(Math.ceil(estimates[blocks] * 10) / 10);
        return (
          <button key={blocks} type="button" className="button" onClick={() => onChange(rate)}>
            {label}: {rate}
          </button>
        );
      })}
    </div>
  );
}

interface SpendProps {
  readonly wallet: Wallet;
  readonly state: WalletState;
  onBroadcast(): void;
}

export function Spend({ wallet, state, onBroadcast }: SpendProps): ReactNode {
  const { unit } = usePreferences();
  const [rows, setRows] = useState<readonly Row[]>([{ id: 0, to: "", amount: "" }]);
  const [feeRate, setFeeRate] = useState("");
  const [psbt, setPsbt] = useState<Psbt>();
  const { busy, problem, onSubmit } = useAttempt();

  /** A PSBT on show must be the one that the form describes. */
  function edit(nextRows: readonly Row[], nextRate = feeRate): void {
    setRows(nextRows);
    setFeeRate(nextRate);
    setPsbt(undefined);
  }

  async function build(): Promise<void> {
    setPsbt(undefined);
    const recipients = rows.map(({ to, amount }, i) => {
      try {
        return parseRecipient(to, amount, unit, wallet.network);
      } catch (error) {
        throw error instanceof UserError ? new UserError(`Recipient ${i + 1}: ${error.message}`) : error;
      }
    });
    const plan = planSpend(state.coins, recipients, parseFeeRate(feeRate), state.next[1] ?? state.next[0]);
    setPsbt(buildPsbt(wallet, plan, await fundingOf(plan.coins.map(({ txid }) => txid)), state.tip));
  }

  function broadcasted(): void {
    edit([{ id: 0, to: "", amount: "" }]);
    onBroadcast();
  }

  return (
    <>
      <Card title="Spend" aside="Build here, sign offline" id="spend">
        <form className="stack" onSubmit={onSubmit(build)}>
          {rows.map((row, i) => {
            const change = (fields: Partial<Row>): void => edit(rows.with(i, { ...row, ...fields }));
            return (
              <div key={row.id} className="fields">
                <label className="field wide">
                  <span>Recipient {i + 1}</span>
                  <input
                    className="mono"
                    placeholder="Address or bitcoin: URI"
                    spellCheck={false}
                    autoComplete="off"
                    value={row.to}
                    onChange={({ target }) => change({ to: target.value })}
                  />
                </label>
                <label className="field">
                  <span>
                    Amount {i + 1} ({unit})
                  </span>
                  <input
                    placeholder="A number, or “all”"
                    autoComplete="off"
                    value={row.amount}
                    onChange={({ target }) => change({ amount: target.value })}
                  />
                </label>
                {rows.length > 1 && (
                  <button type="button" className="button" onClick={() => edit(rows.toSpliced(i, 1))}>
                    Remove
                  </button>
                )}
              </div>
            );
          })}
          <FeeRate value={feeRate} onChange={(rate) => edit(rows, rate)} />
          <div className="row">
            <button type="submit" className="button primary" disabled={busy}>
              Build the PSBT
            </button>
            <button
              type="button"
              className="button"
              onClick={() => edit([...rows, { id: rows[rows.length - 1].id + 1, to: "", amount: "" }])}
            >
              Add a recipient
            </button>
          </div>
          {problem}
        </form>
      </Card>
      {psbt && <Unsigned wallet={wallet} state={state} psbt={psbt} />}
      <Signed wallet={wallet} state={state} built={psbt} onBroadcast={broadcasted} />
    </>
  );
}
