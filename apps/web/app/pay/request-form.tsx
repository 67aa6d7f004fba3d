"use client";

import { NETWORKS, type NetworkName } from "@assay/core/consensus/networks";
import { formatBtc, parseAmount, UNIT_DECIMALS, type Unit } from "@assay/core/encoding/amounts";
import { isPaymentUri, parseAddress, parsePaymentUri } from "@assay/core/payments/uri";
import { type ReactNode, useRef, useState } from "react";
import { Card, Notice } from "../../components/ui.tsx";
import { askJson } from "../wallet/server.ts";
import { useAttempt } from "../wallet/use-attempt.tsx";

const EXPIRIES = [
  ["900", "In 15 minutes"],
  ["3600", "In an hour"],
  ["86400", "In a day"],
  ["604800", "In a week"],
  ["", "Never"],
] as const;

interface RequestFormProps {
  readonly networkName: NetworkName;
  readonly currencies: readonly string[];
  readonly given: Readonly<Record<string, string | undefined>>;
}

/** The address is checked here first, so a key pasted in its place is never sent. */
export function RequestForm({ networkName, currencies, given }: RequestFormProps): ReactNode {
  const form = useRef<HTMLFormElement>(null);
  const [unit, setUnit] = useState("BTC");
  const { busy, problem, onSubmit } = useAttempt();
  const fiat = currencies.includes(unit);

  async function create(): Promise<void> {
    const field = (id: string): string => form.current?.querySelector<HTMLInputElement>(`#${id}`)?.value.trim() ?? "";
    const [to, typed, network] = [field("address"), field("amount"), NETWORKS[networkName]];
    const uri = isPaymentUri(to) ? parsePaymentUri(to, network) : { address: parseAddress(to, network) };
    const price = fiat
      ? { price: typed, currency: unit }
      : { amount: formatBtc(!typed && uri.amount ? uri.amount : parseAmount(typed, unit as Unit)) };
    const { link } = await askJson<{ link: string }>("/api/v1/payments", {
      address: uri.address,
      ...price,
      label: field("label") || uri.label,
      message: field("message") || uri.message,
      expiresIn: (!fiat && Number(field("expiry"))) || undefined,
      confirmations: Number(field("confirmations")),
    });
    location.assign(link);
  }

  return (
    <Card>
      <noscript>
        <Notice>Making a request needs JavaScript. Opening one does not.</Notice>
      </noscript>
      <form ref={form} className="stack needs-script" onSubmit={onSubmit(create)}>
        <label className="field">
          <span>Address or bitcoin: URI</span>
          <input
            id="address"
            className="mono"
            required
            spellCheck={false}
            autoComplete="off"
            defaultValue={given.address}
          />
        </label>
        <div className="fields">
          <label className="field">
            <span>Amount</span>
            <input id="amount" inputMode="decimal" autoComplete="off" defaultValue={given.amount} />
          </label>
          <label className="field">
            <span>Unit</span>
            <select value={unit} onChange={({ target }) => setUnit(target.value)}>
              {[...Object.keys(UNIT_DECIMALS), ...currencies].map((name) => (
                <option key={name}>{name}</option>
              ))}
            </select>
          </label>
          <label className="field">
            <span>Expires</span>
            <select id="expiry">
              {EXPIRIES.slice(0, fiat ? 1 : undefined).map(([seconds, name]) => (
                <option key={name} value={seconds}>
                  {name}
                </option>
              ))}
            </select>
          </label>
          <label className="field">
            <span>Confirmations to wait for</span>
            <input id="confirmations" type="number" required min={0} max={1000} defaultValue={1} />
          </label>
        </div>
        <div className="fields">
          <label className="field">
            <span>Label</span>
            <input id="label" placeholder="Who is paid" defaultValue={given.label} />
          </label>
          <label className="field wide">
            <span>Message</span>
            <input id="message" placeholder="What it is for" defaultValue={given.message} />
          </label>
        </div>
        <p>
          <button type="submit" className="button primary" disabled={busy}>
            Make the link
          </button>
        </p>
        {problem}
      </form>
    </Card>
  );
}
