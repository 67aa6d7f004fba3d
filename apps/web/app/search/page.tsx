import { isHash, parseBlockHash } from "@assay/core";
import { blockByHash } from "@assay/db/read";
import { redirect } from "next/navigation";
import { explorer } from "../../lib/context.ts";

export default async function Search({ searchParams }: { searchParams: Promise<{ q?: string }> }): Promise<never> {
  const text = String((await searchParams).q ?? "").trim();
  const isBlock = isHash(text) ? await blockByHash(explorer().pool, parseBlockHash(text)) : /^\d+$/.test(text);
  redirect(`/${isBlock ? "block" : isHash(text) ? "tx" : "address"}/${encodeURIComponent(text)}`);
}
