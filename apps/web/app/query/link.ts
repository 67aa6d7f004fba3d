/** A query travels in the fragment, which has no limit on its length and stays out of server logs. */
export function queryLink(query: string): string {
  return `/query#${new URLSearchParams({ q: query })}`;
}

export function queryInLink(hash: string): string | undefined {
  return new URLSearchParams(hash.slice(1)).get("q") ?? undefined;
}
