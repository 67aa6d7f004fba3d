import type { Metadata } from "next";
import type { ReactNode } from "react";
import { MISSES, NoMatch } from "../../../components/missing.tsx";
import type { Miss } from "../../../lib/search-term.ts";

export const metadata: Metadata = { title: "No match" };

export default async function NoMatchPage({ params }: { params: Promise<{ why: string }> }): Promise<ReactNode> {
  const { why } = await params;
  return <NoMatch why={Object.hasOwn(MISSES, why) ? (why as Miss) : "format"} />;
}
