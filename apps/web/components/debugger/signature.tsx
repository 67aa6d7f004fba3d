import { coverageOf, type Reach } from "@assay/core/display/trace";
import { toHex } from "@assay/core/encoding/bytes";
import type { Transaction } from "@assay/core/encoding/transaction";
import type { SignatureCheck } from "@assay/core/script/context";
import type { ReactNode } from "react";
import { Hash } from "../hash.tsx";
import { Badge, Card, Fact } from "../ui.tsx";

const MOST_SHOWN = 8;

/** The first few indexes, and always the input's own. */
function someOf(total: number, own: number): number[] {
  const first = Array.from({ length: Math.min(total, MOST_SHOWN) }, (_, i) => i);
  return own >= MOST_SHOWN && own < total ? [...first, own] : first;
}

function Part({ signed, children }: { signed: boolean; children: ReactNode }): ReactNode {
  return (
    <span className={signed ? "part signed" : "part"}>
      {children}
      <span className="sr-only">{signed ? " is signed" : " is not signed"}</span>
    </span>
  );
}

/** One signature check, with the parts of the transaction that its hash type fixes. */
export function SignatureCard({
  check,
  tx,
  index,
}: {
  check: SignatureCheck;
  tx: Transaction;
  index: number;
}): ReactNode {
  const coverage = coverageOf(check, index, tx.outputs.length);
  const anything = coverage.outpoints !== "none";
  const parts = (noun: string, total: number, reach: Reach): ReactNode => {
    const shown = someOf(total, index);
    return (
      <span className="parts">
        {shown.map((i) => (
          <Part key={i} signed={reach === "all" || (reach === "own" && i === index)}>
            {noun} {i}
          </Part>
        ))}
        {total > shown.length && <Part signed={reach === "all"}>{total - shown.length} more</Part>}
      </span>
    );
  };
  return (
    <Card
      title={`${check.scheme === "legacy" || check.scheme === "segwit" ? "ECDSA" : "Schnorr"} signature, hash type ${coverage.name}`}
      aside={<Badge tone={check.valid ? "good" : "plain"}>{check.valid ? "Valid" : "Not by this key"}</Badge>}
    >
      <dl className="facts">
        <Fact label="Public key">
          <Hash value={toHex(check.publicKey)} />
        </Fact>
        <Fact label="Hash signed">
          <Hash value={toHex(check.sighash)} />
        </Fact>
        <Fact label="Terms">
          <span className="parts">
            <Part signed={anything}>version</Part>
            <Part signed={anything}>lock time</Part>
          </span>
        </Fact>
        <Fact label="Coins spent">{parts("input", tx.inputs.length, coverage.outpoints)}</Fact>
        <Fact label="Their amounts">{parts("input", tx.inputs.length, coverage.amounts)}</Fact>
        <Fact label="Sequences">{parts("input", tx.inputs.length, coverage.sequences)}</Fact>
        <Fact label="Outputs">{parts("output", tx.outputs.length, coverage.outputs)}</Fact>
      </dl>
      <p className="note">Filled parts are signed. This signature says nothing of those in outline.</p>
    </Card>
  );
}
