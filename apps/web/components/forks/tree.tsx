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

const [WIDTH, HEIGHT, COLUMN, LANE, GAP] = [88, 44, 112, 62, 36];

/** The left edge of each height's column, newest first, with extra room where heights are skipped. */
function columnsOf(blocks: readonly TreeBlock[]): Map<number, number> {
  const heights = [...new Set(blocks.map(({ height }) => height))].sort((a, b) => b - a);
  let x = 2 - COLUMN;
  return new Map(
    heights.map((height, i) => {
      x += COLUMN + (i > 0 && heights[i - 1] - height > 1 ? GAP : 0);
      return [height, x];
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

export function ForkTree({ blocks }: { blocks: readonly TreeBlock[] }): ReactNode {
  const [columns, lanes] = [columnsOf(blocks), lanesOf(blocks)];
  const placed = blocks.map((block) => ({
    ...block,
    x: columns.get(block.height) ?? 0,
    y: 2 + (lanes.get(block.header.hash) ?? 0) * LANE,
  }));
  const edges = placed.map(({ header, height, verdict, x, y }) => {
    const parent = placed.find((each) => each.header.hash === header.prevHash);
    const start = `M${x + WIDTH} ${y + HEIGHT / 2}`;
    if (!parent)
      return height > 0 && <path key={header.hash} className="skipped" d={`${start}h${COLUMN - WIDTH + GAP}`} />;
    const [middle, end] = [x + WIDTH + 12, parent.y + HEIGHT / 2];
    return (
      <path
        key={header.hash}
        className={verdict ? undefined : "trunk"}
        d={`${start}C${middle + 8} ${y + HEIGHT / 2} ${middle - 8} ${end} ${parent.x} ${end}`}
      />
    );
  });
  return (
    <Scroll label="The tree of recent branches">
      {/* biome-ignore lint/a11y/noSvgWithoutTitle: it is a group of links, and the region around it has the name */}
      <svg
        className="tree"
        width={Math.max(...columns.values()) + COLUMN + GAP}
        height={Math.max(...lanes.values()) * LANE + HEIGHT + 12}
      >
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
    </Scroll>
  );
}
