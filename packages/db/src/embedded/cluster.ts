/** Creates, starts and stops one Postgres cluster. The caller makes sure that nobody else is doing so. */
import { spawn, spawnSync } from "node:child_process";
import {
  chownSync,
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { totalmem } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { UserError } from "@assay/core";
import { clusterPathFor, serverAccount } from "./account.ts";
import { binariesFor } from "./binaries.ts";
import { lackOfRoom } from "./disk.ts";
import { freePort } from "./port.ts";
import { isPostgres } from "./processes.ts";

export const SUPERUSER = "assay";
/** Above Linux's highest pid. */
const NO_PROCESS = 4_194_305;
/** On a full disk Postgres can crash and recover for ever, so it gets this long to start or to stop. */
const FULL_DISK_MILLISECONDS = 10_000;

/** Tuned for bulk writes. Operators override any of it with ALTER SYSTEM. */
function settings(): string {
  const megabytes = (share: number, most: number): string =>
    `${Math.min(most, Math.floor((totalmem() * share) / 2 ** 20))}MB`;
  return `
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
max_connections = 200
shared_buffers = ${megabytes(1 / 8, 1024)}
maintenance_work_mem = ${megabytes(1 / 32, 512)}
work_mem = 32MB
wal_buffers = 32MB
wal_init_zero = off
max_wal_size = 8GB
checkpoint_timeout = 15min
random_page_cost = 1.1
log_checkpoints = off
`;
}

/** Builds the cluster beside its final place, so that a kill halfway leaves nothing that looks whole. */
export async function createCluster(clusterDir: string, password: string): Promise<void> {
  const draft = `${clusterDir}.new`;
  rmSync(draft, { recursive: true, force: true, maxRetries: 10 });
  mkdirSync(draft, { mode: 0o700 });
  const account = serverAccount(clusterDir);
  if (account.uid !== undefined) chownSync(draft, account.uid, account.gid ?? account.uid);
  const binaries = await binariesFor(account);
  const run = (program: string, args: string[], input?: string): void => {
    const result = spawnSync(join(binaries, program), args, { ...account, cwd: draft, input, encoding: "utf8" });
    if (result.status === 0) return;
    throw new UserError(`Postgres could not create ${clusterDir}: ${result.error?.message ?? result.stderr.trim()}`);
  };
  const path = clusterPathFor(account, draft);
  run("initdb", ["-D", path, "-U", SUPERUSER, "-E", "UTF8", "--locale=C", "--auth=trust", "--no-sync"]);
  // Single-user mode opens no socket, and takes the password without a file or an argument that others could read.
  const setup = `alter role ${SUPERUSER} password '${password}'\ncreate database assay\n`;
  run(
    "postgres",
    ["--single", "-D", path, "-c", "exit_on_error=on", "-c", "log_min_error_statement=panic", "postgres"],
    setup,
  );
  writeFileSync(
    join(draft, "pg_hba.conf"),
    "host all all 127.0.0.1/32 scram-sha-256\nhost replication all 127.0.0.1/32 scram-sha-256\n",
  );
  writeFileSync(join(draft, "postgresql.conf"), settings(), { flag: "a" });
  run("initdb", ["-D", path, "--sync-only"]);
  renameSync(draft, clusterDir);
}

interface Postmaster {
  readonly pid: number;
  readonly port: number;
  readonly state: string;
}

function readPidFile(clusterDir: string): string[] {
  try {
    return readFileSync(join(clusterDir, "postmaster.pid"), "utf8").split("\n");
  } catch {
    return [];
  }
}

export function runningPostmaster(clusterDir: string): Postmaster | undefined {
  const lines = readPidFile(clusterDir);
  const pid = Number(lines[0]);
  return isPostgres(pid) ? { pid, port: Number(lines[3]), state: lines[7]?.trim() ?? "" } : undefined;
}

/**
 * After a kill, the pid file may name a zombie or a stranger, and Postgres would refuse to start. The rest of the file
 * stays: through it Postgres finds any old backend that is still writing, and waits for that.
 */
function disownPidFile(clusterDir: string): void {
  const lines = readPidFile(clusterDir);
  const file = join(clusterDir, "postmaster.pid");
  if (lines.length > 1) writeFileSync(file, [NO_PROCESS, ...lines.slice(1)].join("\n"));
  else rmSync(file, { force: true });
}

/** Returns the port once the server takes connections. It adopts a server that is already running. */
export async function startCluster(clusterDir: string, logFile: string, preferredPort: number): Promise<number> {
  let launching = false;
  const deadline = Date.now() + FULL_DISK_MILLISECONDS;
  for (let failures = 0; ; await sleep(20)) {
    const running = runningPostmaster(clusterDir);
    if (running?.state === "ready") return running.port;
    const lack = failures > 0 || Date.now() > deadline ? lackOfRoom(dirname(clusterDir)) : undefined;
    if (lack) throw lack;
    if (running || launching) continue;
    if (failures >= 20) {
      const last = readFileSync(logFile, "utf8")
        .split("\n")
        .findLast((line) => /FATAL|PANIC|error/.test(line));
      throw new UserError(`The embedded Postgres did not start (${last ?? "no reason given"}). See ${logFile}.`);
    }
    await sleep(Math.min(failures * 100, 1000));
    disownPidFile(clusterDir);
    const account = serverAccount(clusterDir);
    const args = ["-D", clusterPathFor(account, clusterDir), "-p", String(await freePort(preferredPort))];
    const log = openSync(logFile, "a", 0o600);
    // Detached, so that Ctrl-C reaches Assay first and the server outlives any one of the commands that share it.
    const child = spawn(join(await binariesFor(account), "postgres"), args, {
      ...account,
      cwd: clusterDir,
      // Lets glibc give sorts huge pages, which spares an index build most of its page faults.
      env: { GLIBC_TUNABLES: "glibc.malloc.hugetlb=1", ...process.env },
      detached: true,
      stdio: ["ignore", log, log],
    });
    closeSync(log);
    launching = true;
    const ended = (): void => {
      launching = false;
      failures++;
    };
    child.once("exit", ended).once("error", ended).unref();
  }
}

export async function stopCluster(clusterDir: string): Promise<void> {
  const running = runningPostmaster(clusterDir);
  if (!running) return;
  const binaries = process.platform === "win32" && (await binariesFor(serverAccount(clusterDir)));
  // pg_ctl can also deliver the signal on Windows, but it refuses to run as root.
  const send = (signal: "INT" | "QUIT"): unknown =>
    binaries
      ? spawnSync(join(binaries, "pg_ctl"), ["kill", signal, String(running.pid)])
      : process.kill(running.pid, `SIG${signal}`);
  send("INT");
  for (let deadline = Date.now() + FULL_DISK_MILLISECONDS; isPostgres(running.pid); await sleep(10)) {
    if (Date.now() < deadline || !lackOfRoom(clusterDir)) continue;
    // With no checkpoint: the next start replays the log.
    send("QUIT");
    deadline = Number.POSITIVE_INFINITY;
  }
}

export function clusterExists(clusterDir: string): boolean {
  return existsSync(join(clusterDir, "PG_VERSION"));
}
