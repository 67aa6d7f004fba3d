import { useEffect, useState } from "react";

export type Loaded<Value> = { readonly value?: Value; readonly failure?: string };

/** Fetches JSON once the page is up, and again when `version` changes. Until then both fields are undefined. */
export function useLoaded<Value>(url: string, version = ""): Loaded<Value> {
  const [loaded, setLoaded] = useState<Loaded<Value>>({});
  // biome-ignore lint/correctness/useExhaustiveDependencies: `version` is there only to fetch again
  useEffect(() => {
    let wanted = true;
    fetch(url)
      .then(async (response) =>
        response.ok ? { value: await response.json() } : { failure: `the server answered ${response.status}` },
      )
      .catch(() => ({ failure: "no readable answer came from the server" }))
      .then((result) => wanted && setLoaded(result));
    return () => {
      wanted = false;
    };
  }, [url, version]);
  return loaded;
}
