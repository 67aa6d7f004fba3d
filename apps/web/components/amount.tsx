"use client";

import { formatAmount } from "@assay/core/encoding/amounts";
import type { ReactNode } from "react";
import { money } from "../lib/format.ts";
import { usePreferences } from "./preferences.tsx";

interface AmountProps {
  readonly sats: number | bigint;
  /** A change of balance: with its sign, and green when it is a gain. */
  readonly signed?: boolean;
  /** For a sentence or a headline: no zeros at the end. In a column they stay, faint, so that the points line up. */
  readonly trim?: boolean;
  /** In place of the visitor's. */
  readonly unit?: "sat";
}

function Worth({ sats }: Pick<AmountProps, "sats">): ReactNode {
  const { currency, prices } = usePreferences();
  const price = prices[currency];
  if (!price || Number(sats) === 0) return null;
  return (
    <>
      {" "}
      <span className="worth">{`${money((Math.abs(Number(sats)) / 1e8) * price, currency)} today`}</span>
    </>
  );
}

/** An exact amount in the unit that the visitor chose, with today's value if they chose a currency too. */
export function Amount({ sats, signed, trim, unit: fixed }: AmountProps): ReactNode {
  const chosen = usePreferences();
  const unit = fixed ?? chosen.unit;
  const significant = formatAmount(sats, unit, { group: true, trim: true });
  const zeros = trim ? "" : formatAmount(sats, unit, { group: true }).slice(significant.length);
  const gain = signed && sats > 0;
  return (
    <>
      <span className={gain ? "amount gain" : "amount"}>
        {gain ? `+${significant}` : significant.replace("-", "−")}
        {zeros && <span className="zeros">{zeros}</span>}
        <small>{` ${unit}`}</small>
      </span>
      <Worth sats={sats} />
    </>
  );
}

/** A fee is in satoshis whatever the unit, as wallets ask for it. */
export function Fee({ sats }: Pick<AmountProps, "sats">): ReactNode {
  return <Amount sats={sats} unit="sat" />;
}
