import { type Transaction, toHex } from "@assay/core";
import { type FieldKind, rawFields } from "@assay/core/display/fields";
import type { ReactNode } from "react";
import { count } from "../../lib/format.ts";
import { Scroll } from "../ui.tsx";

const MOST_BYTES = 2000;
const MOST_FIELDS = 80;
const KINDS: Readonly<Record<FieldKind, readonly [series: number, name: string]>> = {
  frame: [6, "Version, marker, lock time"],
  length: [5, "Count or length"],
  outpoint: [1, "Coin spent"],
  script: [3, "Script"],
  sequence: [2, "Sequence"],
  amount: [0, "Amount"],
  witness: [4, "Witness"],
};

/** The first of a transaction's bytes, each field coloured by its kind and named on hover. */
export function RawHex({ tx }: { tx: Transaction }): ReactNode {
  const spans: ReactNode[] = [];
  let at = 0;
  for (const { kind, name, size } of rawFields(tx)) {
    if (at >= MOST_BYTES || spans.length >= MOST_FIELDS) break;
    if (size === 0) continue;
    const end = Math.min(at + size, MOST_BYTES);
    spans.push(
      <span key={at} className={`series-${KINDS[kind][0]}`} title={name}>
        {toHex(tx.raw.subarray(at, end))}
      </span>,
    );
    at = end;
  }
  return (
    <>
      <Scroll label="The bytes, in hex">
        <p className="raw">{spans}</p>
      </Scroll>
      {at < tx.size && (
        <p className="note">
          The first {count(at)} of {count(tx.size)} bytes.
        </p>
      )}
      <p className="legend">
        {Object.values(KINDS).map(([series, name]) => (
          <span key={name} className={`series-${series}`}>
            {name}
          </span>
        ))}
      </p>
    </>
  );
}
