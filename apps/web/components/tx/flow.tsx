import type { ReactNode } from "react";
import { Amount, Fee } from "../amount.tsx";

export interface Strand {
  readonly label: string;
  readonly value: number;
  readonly href?: string;
  readonly fee?: boolean;
  /** The trail passes through it. */
  readonly followed?: boolean;
  /** Opens or closes the hop beyond it. */
  readonly opener?: { readonly href: string; readonly label: string };
}

/** The height of a label, as `.flow li` has it. */
const ROW = 46;
const THINNEST = 1.5;
/** On a phone: the height of the word above each list, the trunk's width, the drawing's, and the radius of a bend. */
const [CAPTION, PIPE, GUTTER, BEND] = [20, 22, 48, 16];

/** Each strand's part of a trunk that is so wide. */
function widthsOf(strands: readonly Strand[], trunk: number): number[] {
  const total = strands.reduce((sum, { value }) => sum + value, 0);
  const spare = trunk - THINNEST * strands.length;
  return strands.map(({ value }) => THINNEST + spare * (total > 0 ? value / total : 1 / strands.length));
}

const colourOf = ({ fee, followed }: Strand): string | undefined => (fee ? "fee" : followed ? "followed" : undefined);

/** Ribbons from the labels at `edge` to one trunk in the middle, since no input pays any output in particular. */
function ribbons(strands: readonly Strand[], edge: 0 | 100, height: number): ReactNode {
  const trunk = ROW - 4;
  let top = (height - trunk) / 2;
  return widthsOf(strands, trunk).map((width, i) => {
    const outer = (height - strands.length * ROW) / 2 + (i + 0.5) * ROW - width / 2;
    const [a, b, c, d] = [outer, top, top + width, outer + width].map((y) => y.toFixed(1));
    const bend = (edge + 50) / 2;
    top += width;
    return (
      <path
        key={a}
        className={colourOf(strands[i])}
        d={`M${edge} ${a}C${bend} ${a} ${bend} ${b} 50 ${b}V${c}C${bend} ${c} ${bend} ${d} ${edge} ${d}z`}
      />
    );
  });
}

/** On a phone the outputs are under the inputs, and the trunk runs down beside them. `join` is where the two meet. */
function pipes(outermostFirst: readonly Strand[], join: number, side: "above" | "below"): ReactNode {
  const away = side === "above" ? -1 : 1;
  let left = 0;
  return widthsOf(outermostFirst, PIPE).map((width, i) => {
    const y = join + away * (outermostFirst.length - i - 0.5) * ROW + (side === "below" ? CAPTION : 0);
    const x = (left + width / 2).toFixed(1);
    left += width;
    return (
      <path
        key={y}
        className={colourOf(outermostFirst[i])}
        strokeWidth={width.toFixed(1)}
        d={`M${x} ${join}V${y - away * BEND}a${BEND} ${BEND} 0 0 ${side === "above" ? 1 : 0} ${BEND} ${away * BEND}H${GUTTER}`}
      />
    );
  });
}

function Ends({ strands, name, arrow }: { strands: readonly Strand[]; name: string; arrow: string }): ReactNode {
  return (
    <ul aria-label={name}>
      {strands.map(({ label, value, href, fee, followed, opener }, i) => {
        const End = href ? "a" : "span";
        return (
          // biome-ignore lint/suspicious/noArrayIndexKey: a coin is known by its place
          <li key={i} className={followed ? "followed" : undefined}>
            <End className="end" href={href}>
              {fee ? <Fee sats={value} /> : <Amount sats={value} trim />}
              <span className="note">{label}</span>
            </End>
            {opener && (
              <a className="opener" href={opener.href} aria-label={opener.label} title={opener.label}>
                {followed ? "×" : arrow}
              </a>
            )}
          </li>
        );
      })}
    </ul>
  );
}

export function Flow({ from, to }: { from: readonly Strand[]; to: readonly Strand[] }): ReactNode {
  const height = Math.max(from.length, to.length) * ROW;
  const join = CAPTION + from.length * ROW;
  return (
    <div className="flow">
      <Ends strands={from} name="From" arrow="‹" />
      <svg
        className="ribbons wide-only"
        width="100%"
        height={height}
        viewBox={`0 0 100 ${height}`}
        preserveAspectRatio="none"
        aria-hidden="true"
      >
        {ribbons(from, 0, height)}
        {ribbons(to, 100, height)}
      </svg>
      <svg className="pipes narrow-only" width={GUTTER} height={join + CAPTION + to.length * ROW} aria-hidden="true">
        {pipes(from, join, "above")}
        {pipes(to.toReversed(), join, "below")}
      </svg>
      <Ends strands={to} name="To" arrow="›" />
    </div>
  );
}
