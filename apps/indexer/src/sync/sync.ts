/** Keeps a database level with a source for as long as it is asked to, whatever happens to Postgres meanwhile. */
import { UserError } from "@assay/core";
import {
  ChainStore,
  describeConnectionError,
  errorCode,
  type Identity,
  isConnectionError,
  isDiskFull,
  WriterBusyError,
} from "@assay/db";
import { Chain, type ChainOptions } from "../chain/chain.ts";
import { Mempool } from "../mempool/mempool.ts";
import { beginAtSnapshot, type SnapshotOptions } from "../snapshot/begin.ts";
import type { HeaderSource } from "../snapshot/headers.ts";
import { Session, type SessionOptions } from "./session.ts";
import { Outage } from "./waiting.ts";

export interface SyncOptions extends SessionOptions {
  readonly databaseUrl: string;
  /** See `ChainStore.open`. */
  choose(stored: Identity | undefined): Identity | Promise<Identity>;
  readonly chain?: Omit<ChainOptions, "signal">;
  readonly snapshot?: SnapshotOptions | undefined;
  /** Ends the sync, which commits what it has. */
  readonly signal: AbortSignal;
  /** True if Postgres is known to be there, so that even the first connection is worth waiting for. */
  readonly expectDatabase?: boolean;
}

/** Postgres is starting up or shutting down. */
const CANNOT_CONNECT_NOW = "57P03";

/** Returns once `signal` aborts. Throws only what waiting cannot cure. */
export async function runSync(options: SyncOptions): Promise<void> {
  const { signal, log } = options;
  const outage = new Outage(log);
  let opened = false;
  while (!signal.aborted) {
    const ending = new AbortController();
    const end = (): void => ending.abort();
    signal.addEventListener("abort", end);
    let store: ChainStore | undefined;
    let chain: Chain | undefined;
    let failure: unknown;
    try {
      store = await ChainStore.open(options.databaseUrl, options.choose, (message) => log.info(message));
      opened = true;
      const openHeaders = (empty: Chain): Promise<HeaderSource> => headersOf(empty, options, ending.signal);
      await beginAtSnapshot(store, options.snapshot ?? {}, { ...options, signal: ending.signal, openHeaders });
      chain = await Chain.open(store, { ...options.chain, signal: ending.signal });
      const session = await Session.open(chain, options, ending);
      outage.end("Postgres is back.");
      await session.run();
    } catch (error) {
      if (signal.aborted) return;
      if (isDiskFull(error)) throw error;
      const patient = opened || options.expectDatabase || errorCode(error) === CANNOT_CONNECT_NOW;
      // After a lost connection, the lock's holder may be our own backend, which has yet to notice.
      const lost =
        error instanceof WriterBusyError
          ? opened
          : isConnectionError(error) || (!(error instanceof UserError) && (await isCutOff(store)));
      if (!lost || !patient) throw error;
      failure = error;
    } finally {
      signal.removeEventListener("abort", end);
      end();
      await (chain ?? store)?.close();
    }
    if (!signal.aborted) await outage.backOff(`${describeConnectionError(failure)} Waiting for it.`, signal);
  }
}

async function headersOf(chain: Chain, { openSource, log }: SyncOptions, signal: AbortSignal): Promise<HeaderSource> {
  const source = await openSource({ chain, mempool: await Mempool.open(chain), log, signal, wake: () => {} });
  return {
    readHeaders: () =>
      source.readHeaders?.() ?? Promise.reject(new UserError("This source cannot begin at a snapshot.")),
    close: () => source.close(),
  };
}

/** A connection that dies in the middle of a COPY reports a stream's error, not Postgres's. */
async function isCutOff(store: ChainStore | undefined): Promise<boolean> {
  if (!store) return false;
  const [probe] = await Promise.allSettled([store.sql`select`]);
  return probe.status === "rejected";
}
