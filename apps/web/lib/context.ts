import type { Identity, Pool } from "@assay/db/read";

export interface ExplorerContext extends Identity {
  readonly pool: Pool;
}

/** Set by `assay serve` before the first request. */
export function explorer(): ExplorerContext {
  return Reflect.get(globalThis, Symbol.for("assay.explorer"));
}
