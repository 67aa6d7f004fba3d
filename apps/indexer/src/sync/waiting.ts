import { setTimeout as sleep } from "node:timers/promises";
import type { SyncLog } from "./source.ts";

/** A pause that can be cut short. A `wake` that comes while nobody waits cuts the next pause. */
export class Alarm {
  private pending = false;
  private ring: (() => void) | undefined;

  wake(): void {
    this.pending = true;
    this.ring?.();
  }

  async wait(milliseconds: number, signal: AbortSignal): Promise<void> {
    await new Promise<void>((resolve) => {
      const ring = (): void => {
        clearTimeout(timer);
        signal.removeEventListener("abort", ring);
        this.ring = undefined;
        // Through the event loop, so that a source that always wakes itself cannot starve the sockets.
        setImmediate(resolve);
      };
      const timer = setTimeout(ring, milliseconds);
      signal.addEventListener("abort", ring);
      this.ring = ring;
      if (this.pending || signal.aborted) ring();
    });
    this.pending = false;
  }
}

const FIRST_PAUSE = 100;
const LONGEST_PAUSE = 5000;

/** Something that is failing and being tried again: each cause is logged once, and the pauses grow. */
export class Outage {
  /** The latest cause; undefined while all is well. */
  cause: string | undefined;
  private readonly log: SyncLog;
  private readonly said = new Set<string>();
  private pause = FIRST_PAUSE;

  constructor(log: SyncLog) {
    this.log = log;
  }

  async backOff(cause: string, signal: AbortSignal): Promise<void> {
    if (!this.said.has(cause)) this.log.warn(cause);
    this.said.add(cause);
    this.cause = cause;
    await Promise.allSettled([sleep(this.pause, undefined, { signal })]);
    this.pause = Math.min(this.pause * 1.5, LONGEST_PAUSE);
  }

  end(message: string): void {
    if (this.cause) this.log.info(message);
    this.cause = undefined;
    this.said.clear();
    this.pause = FIRST_PAUSE;
  }
}

/** Runs pieces of work one at a time, in the order asked. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();

  take<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.last.then(work);
    this.last = Promise.allSettled([result]).then(() => {});
    return result;
  }
}
