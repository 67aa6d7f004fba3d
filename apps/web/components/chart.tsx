import type { ReactNode } from "react";
import { compact } from "../lib/format.ts";

export interface Series {
  readonly name: string;
  /** `[x, y]`, by rising x. Stacked series share their xs. */
  readonly points: readonly (readonly [number, number])[];
}

export interface ChartProps {
  /** What it shows, for those who cannot see it. */
  readonly label: string;
  readonly series: readonly Series[];
  /** `step` holds each value until the next. `bar` and `stack` pile their series up, and bars are evenly spaced. */
  readonly kind?: "line" | "step" | "bar" | "stack";
  readonly formatX?: (x: number) => string;
  readonly formatY?: (y: number) => string;
  readonly height?: number;
}

const SIDE = 1000;
const TOP = 10;
const BOTTOM = 24;
const MAX_TOOLTIPS = 120;

/** Round values from zero, or from below it, that span the data. */
function gridValues(low: number, high: number): number[] {
  const rough = (high - low || 1) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((each) => each * power >= rough) ?? 10);
  const first = Math.floor(low / step);
  const length = Math.max(2, Math.ceil(high / step) - first + 1);
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

/** Plain SVG that needs no script. The plot stretches to its container while the type keeps its size. */
export function Chart({
  label,
  series,
  kind = "line",
  formatX = compact,
  formatY = compact,
  height = 220,
}: ChartProps): ReactNode {
  const xs = series[0]?.points.map(([x]) => x) ?? [];
  if (xs.length === 0) return <p className="empty">Nothing to draw yet.</p>;
  const piled = kind === "bar" || kind === "stack";
  const floor = (layer: number, i: number): number =>
    piled ? series.slice(0, layer).reduce((sum, { points }) => sum + (points[i]?.[1] ?? 0), 0) : 0;
  const tops = series.flatMap(({ points }, layer) => points.map(([, y], i) => y + floor(layer, i)));
  const grid = gridValues(
    tops.reduce((a, b) => Math.min(a, b), 0),
    tops.reduce((a, b) => Math.max(a, b), 0),
  );
  const [low, high, last] = [grid[0], grid[grid.length - 1], xs.length - 1];
  const plotHeight = height - TOP - BOTTOM;
  const band = SIDE / xs.length;
  const across = (x: number, i: number): number =>
    Math.round(kind === "bar" ? (i + 0.5) * band : ((x - xs[0]) / (xs[last] - xs[0] || 1)) * SIDE);
  const down = (y: number): number => Math.round(((high - y) / (high - low)) * SIDE);

  function draw({ points }: Series, layer: number): ReactNode {
    const top = points.map(([x, y], i) => [across(x, i), down(y + floor(layer, i))]);
    const base = points.map(([x], i) => [across(x, i), down(floor(layer, i))]);
    if (kind === "bar") {
      const width = Math.min(band * 0.76, 90);
      const bars = top.map(
        ([x, y], i) => `M${(x - width / 2).toFixed(1)} ${y}h${width.toFixed(1)}V${base[i][1]}h-${width.toFixed(1)}z`,
      );
      return <path className="solid" d={bars.join("")} />;
    }
    const steps = top.map(([x, y], i) => (i === 0 ? `M${x} ${y}` : kind === "step" ? `H${x}V${y}` : `L${x} ${y}`));
    const line = steps.join("") + (last === 0 ? `H${SIDE}` : "");
    const back = piled
      ? base
          .toReversed()
          .map(([x, y]) => `L${x} ${y}`)
          .join("")
      : `V${down(0)}H0`;
    return (
      <>
        {(piled || series.length === 1) && <path className={piled ? "solid" : "wash"} d={`${line}${back}z`} />}
        {!piled && <path className="line" d={line} />}
      </>
    );
  }

  const hovered = xs.map((_, i) => i).filter((i) => i % Math.ceil(xs.length / MAX_TOOLTIPS) === 0);
  const edge = (n: number): number =>
    n === 0
      ? 0
      : n === hovered.length
        ? SIDE
        : (across(xs[hovered[n - 1]], hovered[n - 1]) + across(xs[hovered[n]], hovered[n])) / 2;
  const middle = kind === "bar" ? xs[last >> 1] : Math.round((xs[0] + xs[last]) / 2);
  const longest = Math.max(...grid.map((value) => formatY(value).length));
  const gutter = longest <= 5 ? "narrow" : longest <= 9 ? "middling" : "wide";
  return (
    <figure className={`chart gutter-${gutter}`}>
      <svg width="100%" height={height} role="img" aria-label={label}>
        <svg y={TOP} height={plotHeight} viewBox={`0 0 ${SIDE} ${SIDE}`} preserveAspectRatio="none" aria-hidden="true">
          <path className="rule" d={grid.map((value) => `M0 ${down(value)}H${SIDE}`).join("")} />
          {series.map((each, layer) => (
            <g key={each.name} className={`series-${layer % 8}`}>
              {draw(each, layer)}
            </g>
          ))}
          {hovered.map((i, n) => (
            <rect key={i} className="hover" x={edge(n)} width={edge(n + 1) - edge(n)} height={SIDE}>
              <title>
                {[formatX(xs[i]), ...series.map(({ name, points }) => `${name}: ${formatY(points[i]?.[1] ?? 0)}`)].join(
                  "\n",
                )}
              </title>
            </rect>
          ))}
        </svg>
        {grid.map((value) => (
          <text key={value} x={-8} y={TOP + (down(value) / SIDE) * plotHeight + 4} textAnchor="end">
            {formatY(value)}
          </text>
        ))}
        <text y={height - 5}>{formatX(xs[0])}</text>
        {last > 1 && (
          <text className="midway" x="50%" y={height - 5} textAnchor="middle">
            {formatX(middle)}
          </text>
        )}
        {last > 0 && (
          <text x="100%" y={height - 5} textAnchor="end">
            {formatX(xs[last])}
          </text>
        )}
      </svg>
      {series.length > 1 && (
        <figcaption className="legend">
          {series.map(({ name }, layer) => (
            <span key={name} className={`series-${layer % 8}`}>
              {name}
            </span>
          ))}
        </figcaption>
      )}
    </figure>
  );
}
