import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { createPool, joinEmbeddedServer, type Pool } from "@assay/db";
import type { BenchChain } from "./chain.ts";
import { type CpuUse, watchCpu } from "./cpu.ts";
import { seconds } from "./measure.ts";
import { assay, scratchFolder } from "./processes.ts";

export interface BenchDatabase {
  readonly url: string;
  readonly pool: Pool;
  /** The server's process. */
  readonly postmaster: number;
  /** For a command to use it. */
  readonly env: Record<string, string>;
  close(): Promise<void>;
}

const open = new Set<BenchDatabase>();

/** Stops the servers that a failed run left behind. */
export async function closeDatabases(): Promise<void> {
  await Promise.allSettled([...open].map((database) => database.close()));
}

/** An empty database on an embedded server of its own, with the default settings, so with crash safety on. */
export async function emptyDatabase(): Promise<BenchDatabase> {
  const folder = scratchFolder();
  const server = await joinEmbeddedServer(folder);
  const pool = createPool(server.url);
  const database: BenchDatabase = {
    url: server.url,
    pool,
    postmaster: Number.parseInt(readFileSync(join(folder, "postgres/postmaster.pid"), "utf8"), 10),
    env: { ASSAY_DATA_DIR: folder },
    async close() {
      open.delete(database);
      await pool.end({ timeout: 1 });
      await server.release();
      rmSync(folder, { recursive: true });
    },
  };
  open.add(database);
  return database;
}

/** The version and the compiler, since builds differ in speed. */
export async function postgresBuild(): Promise<string> {
  const { pool, close } = await emptyDatabase();
  const [{ version }] = await pool<{ version: string }[]>`select version()`.finally(close);
  return version;
}

export interface Imported {
  readonly database: BenchDatabase;
  /** From the start of the process to its exit, with every index built. */
  readonly time: number;
  readonly memory: number;
  readonly cpu: CpuUse;
}

export async function imported(chain: BenchChain, flags: readonly string[] = []): Promise<Imported> {
  const database = await emptyDatabase();
  const run = assay(["import", chain.file, ...flags], database.env);
  const cpu = watchCpu(run.pid, database.postmaster);
  return { database, time: await seconds(() => run.finished), memory: run.peakMemory(), cpu: cpu() };
}
