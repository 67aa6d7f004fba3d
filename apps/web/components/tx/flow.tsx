import { type Network, outputTotal, type TxOutput } from "@assay/core";
import type { TransactionRecord } from "@assay/db/read";
import type { ReactNode } from "react";
import { plural } from "../../lib/format.ts";
import { Amount } from "../amount.tsx";
import { payeeLabel } from "./payee.tsx";

interface Strand {
  readonly label: string;
  readonly value: number;
  readonly fee?: boolean;
}

const MOST_STRANDS = 6;
/** The height of a label, as `.flow li` has it. */
const ROW = 46;
const THINNEST = 1.5;

function strandsOf(coins: readonly TxOutput[], noun: string, network: Network): Strand[] {
  const shown = coins.length > MOST_STRANDS ? MOST_STRANDS - 1 : coins.length;
  const strands = coins.slice(0, shown).map(({ script, value }) => ({ label: payeeLabel(script, network), value }));
  const rest = coins.slice(shown);
  return rest.length > 0
    ? [...strands, { label: plural(rest.length, `more ${noun}`), value: outputTotal(rest) }]
    : strands;
}

/** Ribbons from the labels at `edge` to one trunk in the middle, since no input pays any output in particular. */
function ribbons(strands: readonly Strand[], edge: 0 | 100, height: number): ReactNode {
  const total = strands.reduce((sum, { value }) => sum + value, 0);
  const trunk = ROW - 4;
  const spare = trunk - THINNEST * strands.length;
  let top = (height - trunk) / 2;
  return strands.map(({ value, fee }, i) => {
    const width = THINNEST + spare * (total > 0 ? value / total : 1 / strands.length);
    const outer = (height - strands.length * ROW) / 2 + (i + 0.5) * ROW - width / 2;
    const [a, b, c, d] = [outer, top, top + width, outer + width].map((y) => y.toFixed(1));
    const bend = (edge + 50) / 2;
    top += width;
    return (
      <path
        key={a}
        className={fee ? "fee" : edge ? "out" : "in"}
        d={`M${edge} ${a}C${bend} ${a} ${bend} ${b} 50 ${b}V${c}C${bend} ${c} ${bend} ${d} ${edge} ${d}z`}
      />
    );
  });
}

function Labels({ strands, label }: { strands: readonly Strand[]; label: string }): ReactNode {
  return (
    <ul aria-label={label}>
      {strands.map((strand, i) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: a coin is known by its place
        <li key={i}>
          <Amount sats={strand.value} trim />
          <span className="note">{strand.label}</span>
        </li>
      ))}
    </ul>
  );
}

export function Flow({
  record: { tx, prevouts, fee },
  network,
}: {
  record: TransactionRecord;
  network: Network;
}): ReactNode {
  const from = tx.isCoinbase
    ? [{ label: "Block reward", value: outputTotal(tx.outputs) }]
    : strandsOf(prevouts, "input", network);
  const to = [
    ...strandsOf(tx.outputs, "output", network),
    ...(fee > 0 ? [{ label: "Fee", value: fee, fee: true }] : []),
  ];
  const height = Math.max(from.length, to.length) * ROW;
  return (
    <div className="flow">
      <Labels strands={from} label="From" />
      <svg width="100%" height={height} viewBox={`0 0 100 ${height}`} preserveAspectRatio="none" aria-hidden="true">
        {ribbons(from, 0, height)}
        {ribbons(to, 100, height)}
      </svg>
      <Labels strands={to} label="To" />
    </div>
  );
}
