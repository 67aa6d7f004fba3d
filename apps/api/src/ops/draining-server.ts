import { createServer, type RequestListener, type Server } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { acceptUpgrades } from "../http/upgrades.ts";
import { isEventStream } from "./measures.ts";

const CLOSING_MILLISECONDS = 10_000;

/** An HTTP server that finishes the requests that it has begun before it closes. */
export class DrainingServer {
  readonly server: Server;
  /** A count, since a busy Set would keep each response alive through collections of the young generation. */
  private unfinished = 0;
  private readonly closeWebSockets: () => void;
  private onIdle: (() => void) | undefined;
  private closed: Promise<void> | undefined;

  constructor(listener: RequestListener) {
    this.server = createServer((request, response) => {
      if (this.closed) response.setHeader("connection", "close");
      // A stream never finishes, and its client resumes it elsewhere.
      if (!isEventStream(request)) {
        this.unfinished++;
        response.once("close", () => {
          if (--this.unfinished === 0) this.onIdle?.();
        });
      }
      listener(request, response);
    });
    this.closeWebSockets = acceptUpgrades(this.server);
    // Longer than the minute for which common proxies keep a connection, so that they never reuse one as it closes.
    this.server.keepAliveTimeout = 65_000;
    this.server.requestTimeout = 60_000;
    this.server.maxConnections = 20_000;
  }

  close(): Promise<void> {
    this.closed ??= this.drain();
    return this.closed;
  }

  private async drain(): Promise<void> {
    this.server.close();
    const idle = new Promise<void>((resolve) => {
      this.onIdle = resolve;
    });
    if (this.unfinished > 0) await Promise.race([idle, sleep(CLOSING_MILLISECONDS, undefined, { ref: false })]);
    this.server.closeAllConnections();
    this.closeWebSockets();
  }
}
