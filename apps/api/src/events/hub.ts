import type { ServerResponse } from "node:http";
import type { BlockHash } from "@assay/core";
import { inSnapshot } from "@assay/db/read";
import type { ApiContext } from "../context.ts";
import { LIMITS } from "../http/limits.ts";
import { readNews } from "./news.ts";
import type { Watcher } from "./watcher.ts";

/** A new block goes out at once. Changes to the mempool wait for the next beat. */
const BEAT_MILLISECONDS = 1000;
/** Proxies close a stream that is silent for long. */
const BEATS_PER_PING = 15;

/** The open event streams. However many there are, one reading of the database is under way at a time. */
export class EventHub {
  private readonly context: ApiContext;
  private readonly onError: (error: unknown) => void;
  private readonly streams = new Map<Watcher, ServerResponse>();
  /** Those that may have news. */
  private readonly due = new Set<Watcher>();
  private stop: (() => void) | undefined;
  private reading = false;
  private urgent = false;

  constructor(context: ApiContext, onError: (error: unknown) => void) {
    this.context = context;
    this.onError = onError;
  }

  add(watcher: Watcher, outgoing: ServerResponse): void {
    this.stop ??= this.start();
    this.streams.set(watcher, outgoing);
    this.due.add(watcher);
    outgoing.req.socket.once("close", () => {
      this.streams.delete(watcher);
      this.due.delete(watcher);
      if (this.streams.size > 0) return;
      this.stop?.();
      this.stop = undefined;
    });
    void this.deliver();
  }

  private start(): () => void {
    let tip: BlockHash | undefined = this.context.changes.status?.tip;
    const unsubscribe = this.context.changes.subscribe((status) => {
      for (const watcher of this.streams.keys()) this.due.add(watcher);
      if (status.tip !== tip) void this.deliver();
      tip = status.tip;
    });
    let beats = 0;
    const timer = setInterval(() => {
      if (++beats % BEATS_PER_PING === 0) for (const outgoing of this.streams.values()) write(outgoing, ": ping\n\n");
      void this.deliver();
    }, BEAT_MILLISECONDS).unref();
    return () => {
      unsubscribe();
      clearInterval(timer);
    };
  }

  private async deliver(): Promise<void> {
    this.urgent = true;
    if (this.reading) return;
    this.reading = true;
    while (this.urgent && this.due.size > 0) {
      this.urgent = false;
      const watchers = [...this.due];
      this.due.clear();
      const news = await inSnapshot(this.context.pool, (sql) => readNews(sql, watchers)).catch(this.onError);
      for (const watcher of watchers) {
        const outgoing = this.streams.get(watcher);
        if (outgoing && news) write(outgoing, watcher.hear(news));
        else if (outgoing) this.due.add(watcher);
      }
    }
    this.reading = false;
  }
}

/** A reader that has fallen behind is cut off. It loses nothing, since it can resume. */
function write(outgoing: ServerResponse, text: string): void {
  if (outgoing.writableLength > LIMITS.unsentBytesPerStream) outgoing.req.socket.destroy();
  else if (text) outgoing.write(text);
}
