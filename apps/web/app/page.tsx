import { recentBlocks } from "@assay/db/read";
import type { ReactNode } from "react";
import { explorer } from "../lib/context.ts";

export default async function Home(): Promise<ReactNode> {
  return (await recentBlocks(explorer().pool, 15)).map(({ height, txCount }) => (
    <p key={height}>
      <a href={`/block/${height}`}>Block {height}</a>, {txCount} transactions
    </p>
  ));
}
