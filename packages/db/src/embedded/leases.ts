/** How the commands that share one embedded server take turns, and know when the last of them leaves. */
import { randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { processIdentity } from "./processes.ts";

/** Leaves a file that names this process. Returns its name. */
export function takeLease(folder: string): string {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const name = [process.pid, processIdentity(process.pid), randomBytes(4).toString("hex")].join("-");
  writeFileSync(join(folder, name), "");
  return name;
}

export function dropLease(folder: string, name: string): void {
  rmSync(join(folder, name), { force: true });
}

/** The leases of running processes. Those of killed ones are removed. */
export function liveLeases(folder: string): string[] {
  return readdirSync(folder).filter((name) => {
    const [pid, identity] = name.split("-");
    const live = processIdentity(Number(pid)) === identity;
    if (!live) dropLease(folder, name);
    return live;
  });
}

/** Runs `work` while holding the only lease in `folder`. Two that arrive together both step back and try again. */
export async function exclusively<Result>(folder: string, work: () => Promise<Result>): Promise<Result> {
  for (;;) {
    const lease = takeLease(folder);
    try {
      if (liveLeases(folder).length === 1) return await work();
    } finally {
      dropLease(folder, lease);
    }
    await sleep(20 + Math.random() * 60);
  }
}
