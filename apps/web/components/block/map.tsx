import { hierarchy, treemap, treemapSquarify } from "d3-hierarchy";
import { type MouseEvent, type ReactNode, useMemo, useState } from "react";
import { FEE_BANDS, feeBand, feeBandName, rateOf } from "../../lib/fee-scale.ts";
import { count, feeRate } from "../../lib/format.ts";
import { useLoaded } from "../../lib/use-loaded.ts";
import { Loading, Notice } from "../ui.tsx";

interface Tile {
  readonly index: number;
  readonly weight: number;
  readonly rate: number;
  readonly children?: readonly Tile[];
}

type PlacedTile = Tile & Readonly<Record<"x0" | "x1" | "y0" | "y1", number>>;

const [WIDTH, HEIGHT] = [560, 330];

function layOut(sizes: readonly (readonly [number, number])[]): PlacedTile[] {
  const children = sizes
    .map(([weight, fee], index) => ({ index, weight, rate: rateOf({ fee, weight }) }))
    .sort((a, b) => b.rate - a.rate);
  const root = hierarchy<Tile>({ index: -1, weight: 0, rate: 0, children }).sum(({ weight }) => weight);
  const gap = sizes.length > 1000 ? 0.6 : sizes.length > 100 ? 1 : 2;
  const placed = treemap<Tile>().tile(treemapSquarify.ratio(1)).size([WIDTH, HEIGHT]).paddingInner(gap)(root);
  return placed.leaves().map(({ data, x0, x1, y0, y1 }) => ({ ...data, x0, x1, y0, y1 }));
}

function outline({ x0, x1, y0, y1 }: PlacedTile): string {
  return `M${x0.toFixed(1)} ${y0.toFixed(1)}H${x1.toFixed(1)}V${y1.toFixed(1)}H${x0.toFixed(1)}z`;
}

/** Thousands of elements would make the page slow. */
function pathsByColour(tiles: readonly PlacedTile[]): [className: string, path: string][] {
  const paths = new Map<string, string>();
  for (const tile of tiles) {
    const colour = tile.index === 0 ? "series-5" : `fee-${feeBand(tile.rate)}`;
    paths.set(colour, (paths.get(colour) ?? "") + outline(tile));
  }
  return [...paths];
}

/** A tile for each transaction: its area is its weight, and its colour its fee rate. The list below has the same links. */
export function BlockMap({ hash }: { hash: string }): ReactNode {
  const { value: sizes, failure } = useLoaded<[number, number][]>(`/block/${hash}/map.json`);
  const tiles = useMemo(() => (sizes ? layOut(sizes) : []), [sizes]);
  const paths = useMemo(() => pathsByColour(tiles), [tiles]);
  const [pointed, point] = useState<PlacedTile>();
  if (failure) return <Notice tone="warn">The map could not be loaded: {failure}.</Notice>;
  if (!sizes) return <Loading>Loading the map…</Loading>;

  function onMove({ currentTarget, clientX, clientY }: MouseEvent): void {
    const box = currentTarget.getBoundingClientRect();
    const [x, y] = [((clientX - box.left) / box.width) * WIDTH, ((clientY - box.top) / box.height) * HEIGHT];
    point(tiles.find(({ x0, x1, y0, y1 }) => x >= x0 && x <= x1 && y >= y0 && y <= y1) ?? pointed);
  }
  return (
    <figure className="map">
      <a
        href={pointed ? `/block/${hash}/tx/${pointed.index}` : "#transactions"}
        onMouseMove={onMove}
        onMouseLeave={() => point(undefined)}
      >
        <svg viewBox={`0 0 ${WIDTH} ${HEIGHT}`} role="img" aria-label="The block's transactions, by size and fee rate">
          {paths.map(([className, d]) => (
            <path key={className} className={className} d={d} />
          ))}
          {pointed && <path className="pointed" d={outline(pointed)} />}
        </svg>
      </a>
      <figcaption>
        <p className="legend">
          {FEE_BANDS.map((floor, band) => (
            <span key={floor} className={`fee-${band}`}>
              {feeBandName(band)}
            </span>
          ))}
        </p>
        <p className="note">
          {pointed
            ? `${pointed.index === 0 ? "The coinbase" : `Number ${count(pointed.index)}, ${feeRate(pointed.rate)}`}, ${count(Math.ceil(pointed.weight / 4))} vB`
            : "Each tile is a transaction, sized by its weight and coloured by sat/vB."}
        </p>
      </figcaption>
    </figure>
  );
}
