"use client";

import { formatAmount } from "@assay/core/encoding/amounts";
import type { ReactNode } from "react";
import { usePreferences } from "./preferences.tsx";

interface AmountProps {
  readonly sats: number | bigint;
  /** A change of balance: with its sign, and green when it is a gain. */
  readonly signed?: boolean;
  /** For a sentence or a headline: no zeros at the end. In a column they stay, faint, so that the points line up. */
  readonly trim?: boolean;
}

/** An exact amount, in the unit that the visitor chose. */
export function Amount({ sats, signed, trim }: AmountProps): ReactNode {
  const { unit } = usePreferences();
  const significant = formatAmount(sats, unit, { group: true, trim: true });
  const zeros = trim ? "" : formatAmount(sats, unit, { group: true }).slice(significant.length);
  const gain = signed && sats > 0;
  return (
    <span className={gain ? "amount gain" : "amount"}>
      {gain ? `+${significant}` : significant.replace("-", "−")}
      {zeros && <span className="zeros">{zeros}</span>}
      <small>{` ${unit}`}</small>
    </span>
  );
}
