import { targetFromBits } from "@assay/core/consensus/difficulty";
import type { Header } from "@assay/core/encoding/block";
import type { ReactNode } from "react";

/** A header's hash over its target, digit under digit, with the leading zeros marked. */
export function HashAgainstTarget({ header }: { header: Pick<Header, "hash" | "bits"> }): ReactNode {
  const target = targetFromBits(header.bits).toString(16).padStart(64, "0");
  return (
    <dl className="against">
      {[
        ["Hash", header.hash],
        ["Target", target],
      ].map(([name, digits]) => {
        const rest = digits.replace(/^0+/, "");
        return (
          <div key={name}>
            <dt className="kicker">{name}</dt>
            <dd>
              <mark>{digits.slice(0, digits.length - rest.length)}</mark>
              {rest}
            </dd>
          </div>
        );
      })}
    </dl>
  );
}
