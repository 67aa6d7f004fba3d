import { hierarchy, treemap, treemapSquarify } from "d3-hierarchy";
import { type KeyboardEvent, type MouseEvent, type ReactNode, useMemo, useRef, useState } from "react";
import { FEE_BANDS, feeBand, feeBandName } from "../../lib/fee-scale.ts";
import { count, feeRate } from "../../lib/format.ts";
import { useLoaded } from "../../lib/use-loaded.ts";
import { Amount } from "../amount.tsx";
import { Hash } from "../hash.tsx";
import { Loading, Notice } from "../ui.tsx";

/** A transaction as `map.json` gives it. The rate is in sat/vB, and null for a coinbase. */
export type MapEntry = readonly [txid: string, weight: number, rate: number | null, value: number];

interface Tile {
  readonly entry: MapEntry;
  readonly x0: number;
  readonly x1: number;
  readonly y0: number;
  readonly y1: number;
}

interface Branch {
  readonly entry?: MapEntry;
  readonly children?: readonly Branch[];
}

const [WIDTH, HEIGHT] = [560, 330];

const bandOf = ([, , rate]: MapEntry): number => (rate === null ? -1 : feeBand(rate));

/** Best-paying first. Within a colour the largest are placed first, since small tiles between large ones are slivers. */
function layOut(entries: readonly MapEntry[]): Tile[] {
  const byRate = (a: MapEntry, b: MapEntry): number => (b[2] ?? -1) - (a[2] ?? -1);
  const children = entries
    .toSorted((a, b) => bandOf(b) - bandOf(a) || b[1] - a[1] || byRate(a, b))
    .map((entry) => ({ entry }));
  const root = hierarchy<Branch>({ children }).sum(({ entry }) => entry?.[1] ?? 0);
  const gap = entries.length > 1000 ? 0.6 : entries.length > 100 ? 1 : 2;
  const placed = treemap<Branch>().tile(treemapSquarify.ratio(1)).size([WIDTH, HEIGHT]).paddingInner(gap)(root);
  return placed
    .leaves()
    .flatMap(({ data: { entry }, x0, x1, y0, y1 }) => (entry ? { entry, x0, x1, y0, y1 } : []))
    .sort((a, b) => byRate(a.entry, b.entry));
}

function outline({ x0, x1, y0, y1 }: Tile): string {
  return `M${x0.toFixed(1)} ${y0.toFixed(1)}H${x1.toFixed(1)}V${y1.toFixed(1)}H${x0.toFixed(1)}z`;
}

/** Thousands of elements would make the page slow. */
function pathsByColour(tiles: readonly Tile[]): [className: string, path: string][] {
  const paths = new Map<string, string>();
  for (const tile of tiles) {
    const [, , rate] = tile.entry;
    const colour = rate === null ? "series-5" : `fee-${feeBand(rate)}`;
    paths.set(colour, (paths.get(colour) ?? "") + outline(tile));
  }
  return [...paths];
}

function Caption({ entry: [txid, weight, rate, value] }: { entry: MapEntry }): ReactNode {
  return (
    <>
      <Hash value={txid} href={`/tx/${txid}`} copy={false} /> · <Amount sats={value} trim /> ·{" "}
      <span className="num">{rate === null ? "the coinbase" : feeRate(rate)}</span> · {count(Math.ceil(weight / 4))} vB
    </>
  );
}

/**
 * A tile for each transaction: its area is its weight, and its colour its fee rate. A click or Enter opens one. A finger
 * only selects, since it covers dozens. `version` changes when the map should be fetched again.
 */
export function BlockMap({ url, version }: { url: string; version?: string }): ReactNode {
  const { value: entries, failure } = useLoaded<MapEntry[]>(url, version);
  const tiles = useMemo(() => (entries ? layOut(entries) : []), [entries]);
  const paths = useMemo(() => pathsByColour(tiles), [tiles]);
  const [txid, point] = useState<string>();
  const byMouse = useRef(true);
  if (failure) return <Notice tone="warn">The map could not be loaded: {failure}.</Notice>;
  if (!entries) return <Loading>Loading the map…</Loading>;
  const index = tiles.findIndex(({ entry }) => entry[0] === txid);
  const pointed: Tile | undefined = tiles[index];

  function pointAt({ currentTarget, clientX, clientY }: MouseEvent): string | undefined {
    const box = currentTarget.getBoundingClientRect();
    const [x, y] = [((clientX - box.left) / box.width) * WIDTH, ((clientY - box.top) / box.height) * HEIGHT];
    const found = tiles.find(({ x0, x1, y0, y1 }) => x >= x0 - 1 && x <= x1 + 1 && y >= y0 - 1 && y <= y1 + 1);
    if (found) point(found.entry[0]);
    return found?.entry[0];
  }
  function onClick(event: MouseEvent): void {
    const found = pointAt(event);
    if (found && byMouse.current) location.assign(`/tx/${found}`);
  }
  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === "Enter" && pointed) location.assign(`/tx/${txid}`);
    const moves = { ArrowLeft: -1, ArrowRight: 1, PageUp: -100, PageDown: 100, Home: -tiles.length, End: tiles.length };
    const move = moves[event.key as keyof typeof moves];
    if (move === undefined) return;
    event.preventDefault();
    point(tiles[Math.max(0, Math.min(tiles.length - 1, index + move))]?.entry[0]);
  }
  return (
    <figure className="map">
      <div
        role="slider"
        tabIndex={0}
        aria-label="The transactions, best-paying first"
        aria-valuemin={0}
        aria-valuemax={tiles.length}
        aria-valuenow={index + 1}
        onPointerMove={pointAt}
        onPointerDown={({ pointerType }) => Object.assign(byMouse, { current: pointerType === "mouse" })}
        onClick={onClick}
        onKeyDown={onKeyDown}
      >
        <svg viewBox={`0 0 ${WIDTH} ${HEIGHT}`} aria-hidden="true">
          {paths.map(([className, d]) => (
            <path key={className} className={className} d={d} />
          ))}
          {pointed && <path className="pointed" d={outline(pointed)} />}
        </svg>
      </div>
      <figcaption>
        <p className="legend">
          {FEE_BANDS.map((floor, band) => (
            <span key={floor} className={`fee-${band}`}>
              {feeBandName(band)}
            </span>
          ))}
        </p>
        <p className="note" aria-live="polite">
          {pointed ? (
            <Caption entry={pointed.entry} />
          ) : (
            "Each tile is a transaction, sized by its weight and coloured by sat/vB."
          )}
        </p>
      </figcaption>
    </figure>
  );
}
