/** How many lines any list shows at once. */
export const PAGE_SIZE = 25;

export type SearchParams = Readonly<Record<string, string | string[] | undefined>>;

/** A whole number from the address bar. Anything else counts as absent. */
export function numberParam(value: SearchParams[string] | null): number | undefined {
  return typeof value === "string" && /^\d{1,15}$/.test(value) ? Number(value) : undefined;
}

/** The first line of the page that holds line `wanted`, or of the last page. */
export function pageStart(wanted: number | undefined, total: number): number {
  return Math.floor(Math.max(0, Math.min(wanted ?? 0, total - 1)) / PAGE_SIZE) * PAGE_SIZE;
}

/** One input or output, on the page of its transaction that shows it. */
export function coinLink(txid: string, side: "in" | "out", index: number): string {
  return `/tx/${txid}${index < PAGE_SIZE ? "" : `?${side}=${index}`}#${side}-${index}`;
}

export function decodedOrSame(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Relative, so that it is right behind any proxy. */
export function seeOther(path: string): Response {
  return new Response(null, { status: 303, headers: { location: path, "cache-control": "no-store" } });
}
