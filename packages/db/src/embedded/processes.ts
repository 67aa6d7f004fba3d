import { existsSync, readFileSync } from "node:fs";
import { errorCode } from "../connection.ts";

/**
 * Something that tells this process from a later one with the same pid, or undefined if none runs.
 * A zombie, which a container with no init never reaps, counts as gone.
 */
export function processIdentity(pid: number): string | undefined {
  if (!Number.isInteger(pid) || pid <= 0) return undefined;
  try {
    if (!existsSync("/proc/self/stat")) {
      process.kill(pid, 0);
      return "running";
    }
    const stat = readFileSync(`/proc/${pid}/stat`, "latin1");
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    const name = stat.slice(stat.indexOf("(") + 1, stat.lastIndexOf(")"));
    return fields[0] === "Z" ? undefined : `${fields[19]}${name === "postgres" ? ":postgres" : ""}`;
  } catch (error) {
    return errorCode(error) === "EPERM" ? "running" : undefined;
  }
}

export function isPostgres(pid: number): boolean {
  const identity = processIdentity(pid);
  return identity === "running" || identity?.endsWith(":postgres") === true;
}
