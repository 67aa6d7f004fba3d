/** How every protocol says that something is from before the snapshot that the database began at. */
import { readStatus, type ScriptKey } from "@assay/db/read";
import { historyRefusal, mayBeOlder, scriptsInSnapshot } from "@assay/db/read/history-gaps";
import type { ApiContext } from "./context.ts";

type Reader = Pick<ApiContext, "pool" | "changes" | "partialHistory">;

/** Undefined while a snapshot may be loading. Once a chain has begun, it never changes, and takes no query. */
export async function historyStart({ pool, changes }: Reader): Promise<number | undefined> {
  const { height, indexed, historyFrom } = changes.status?.height ? changes.status : await readStatus(pool);
  return height > 0 || indexed ? historyFrom : undefined;
}

/** True if the chain is known to have begun at the genesis block, so that no history is refused. */
export function hasAllHistory({ changes: { status } }: Reader): boolean {
  return status !== undefined && status.height > 0 && status.historyFrom === 0;
}

/** `message`, and after a snapshot that what was missed may be older. */
export function missMessage({ changes }: Reader, message: string): string {
  const older = mayBeOlder(changes.status?.historyFrom ?? 0);
  return older ? `${message}. ${older}` : message;
}

/** For each script, why a wallet must not be given its history. Empty while that cannot be told. */
export async function historyRefusals(reader: Reader, keys: readonly ScriptKey[]): Promise<(string | undefined)[]> {
  const { pool, partialHistory = false } = reader;
  const historyFrom = await historyStart(reader);
  if (historyFrom === undefined) return [];
  const held = historyFrom > 0 ? await scriptsInSnapshot(pool, keys) : [];
  return keys.map((_, i) => historyRefusal(historyFrom, partialHistory, held[i]));
}
