/** Postgres refuses to run as root, so for root it runs as another user, who must be able to reach its files. */
import { spawnSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { UserError } from "@assay/core";

const NOBODY = 65_534;

export interface Account {
  readonly uid?: number;
  readonly gid?: number;
}

/** Empty for an ordinary user. For root: the cluster's owner, or `nobody` for a new one. */
export function serverAccount(clusterDir: string): Account {
  if (process.getuid?.() !== 0) return {};
  const owner = existsSync(clusterDir) ? statSync(clusterDir) : undefined;
  return owner && owner.uid !== 0 ? { uid: owner.uid, gid: owner.gid } : { uid: NOBODY, gid: NOBODY };
}

export function canReach(account: Account, path: string): boolean {
  return account.uid === undefined || spawnSync("test", ["-x", path], account).status === 0;
}

/**
 * The name by which the server, started inside `clusterDir`, can open it. Under a folder such as /root it cannot walk
 * there; it then goes through its own working directory, which leaves every folder's permissions as they were.
 */
export function clusterPathFor(account: Account, clusterDir: string): string {
  if (canReach(account, clusterDir)) return clusterDir;
  if (existsSync("/proc/self/cwd")) return "/proc/self/cwd";
  throw new UserError(
    `Postgres cannot run as root, and no other user can reach ${clusterDir}. Use another --data-dir.`,
  );
}
