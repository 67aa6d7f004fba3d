import type { Header } from "@assay/core";
import type { ReactNode } from "react";
import { count } from "../../lib/format.ts";
import { Scroll, type Tone } from "../ui.tsx";

export interface TreeBlock {
  readonly header: Header;
  readonly height: number;
  /** Undefined in the active chain. */
  readonly verdict?: { readonly name: string; readonly tone: Tone };
}

const [WIDTH, HEIGHT, LINK, BETWEEN_LANES, GAP] = [88, 44, 24, 18, 36];

/** Where each height starts along the chain, newest first, with extra room where heights are skipped. */
function placesOf(blocks: readonly TreeBlock[], step: number): Map<number, number> {
  const heights = [...new Set(blocks.map(({ height }) => height))].sort((a, b) => b - a);
  let at = 2 - step;
  return new Map(
    heights.map((height, i) => {
      at += step + (i > 0 && heights[i - 1] - height > 1 ? GAP : 0);
      return [height, at];
    }),
  );
}

/** The active chain has lane 0. A side block continues its parent's lane, or takes the first that is free. */
function lanesOf(blocks: readonly TreeBlock[]): Map<string, number> {
  const lanes = new Map<string, number>();
  const taken = new Set<string>();
  const inherited = ({ header }: TreeBlock): number => lanes.get(header.prevHash) ?? 0;
  for (const height of [...new Set(blocks.map((block) => block.height))].sort((a, b) => a - b)) {
    for (const block of blocks.filter((each) => each.height === height).sort((a, b) => inherited(b) - inherited(a))) {
      let lane = block.verdict ? inherited(block) || 1 : 0;
      const blocked = (): boolean =>
        taken.has(`${lane}/${height}`) || (lane !== inherited(block) && taken.has(`${lane}/${height - 1}`));
      while (block.verdict && blocked()) lane++;
      lanes.set(block.header.hash, lane);
      taken.add(`${lane}/${height}`);
    }
  }
  return lanes;
}

/** The chain runs to the right, or down if it is `upright`. */
function Drawing({ blocks, upright }: { blocks: readonly TreeBlock[]; upright?: boolean }): ReactNode {
  const turned = (along: number, across: number): [number, number] => (upright ? [across, along] : [along, across]);
  const point = (along: number, across: number): string => turned(along, across).join(" ");
  const [length, breadth] = turned(WIDTH, HEIGHT);
  const [places, lanes] = [placesOf(blocks, length + LINK), lanesOf(blocks)];
  const placed = blocks.map((block) => {
    const along = places.get(block.height) ?? 0;
    const across = 2 + (lanes.get(block.header.hash) ?? 0) * (breadth + BETWEEN_LANES);
    const [x, y] = turned(along, across);
    return { ...block, along, across, x, y };
  });
  const edges = placed.map(({ header, height, verdict, along, across }) => {
    const parent = placed.find((each) => each.header.hash === header.prevHash);
    const [end, from] = [along + length, across + breadth / 2];
    if (!parent) {
      const dots = `M${point(end, from)}l${point(LINK + GAP, 0)}`;
      return height > 0 && <path key={header.hash} className="skipped" d={dots} />;
    }
    const to = parent.across + breadth / 2;
    return (
      <path
        key={header.hash}
        className={verdict ? undefined : "trunk"}
        d={`M${point(end, from)}C${point(end + 20, from)} ${point(end + 4, to)} ${point(parent.along, to)}`}
      />
    );
  });
  const [width, height] = turned(
    Math.max(...places.values()) + length + LINK,
    Math.max(...placed.map(({ across }) => across)) + breadth + 10,
  );
  return (
    // biome-ignore lint/a11y/noSvgWithoutTitle: it is a group of links, and the region around it has the name
    <svg className={upright ? "tree narrow-only" : "tree wide-only"} width={width} height={height}>
      {edges}
      {placed.map(({ header: { hash }, height, verdict, x, y }) => (
        <a
          key={hash}
          href={`/block/${hash}`}
          className={verdict?.tone === "warn" ? "plain" : (verdict?.tone ?? "gold")}
        >
          <path d={`M${x + 7} ${y}h${WIDTH - 14}l7 7v${HEIGHT - 14}l-7 7h${14 - WIDTH}l-7-7v${14 - HEIGHT}z`} />
          <text x={x + WIDTH / 2} y={y + 19}>
            {count(height)}
          </text>
          <text x={x + WIDTH / 2} y={y + 34} className="detail">
            {verdict?.name ?? `…${hash.slice(-6)}`}
          </text>
        </a>
      ))}
    </svg>
  );
}

/** A phone has room for the tip, and for the blocks around each fork. */
function essentials(blocks: readonly TreeBlock[]): TreeBlock[] {
  const sides = blocks.filter(({ verdict }) => verdict).map(({ height }) => height);
  const tip = Math.max(...blocks.filter(({ verdict }) => !verdict).map(({ height }) => height));
  const marks = sides.length > 0 ? sides : [tip - 1];
  return blocks.filter(({ height }) => height === tip || marks.some((mark) => Math.abs(mark - height) <= 1));
}

export function ForkTree({ blocks }: { blocks: readonly TreeBlock[] }): ReactNode {
  return (
    <Scroll label="The tree of recent branches">
      <Drawing blocks={blocks} />
      <Drawing blocks={essentials(blocks)} upright />
    </Scroll>
  );
}
