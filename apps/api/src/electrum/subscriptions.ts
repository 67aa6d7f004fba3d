import { ErrorCode, encodeNotification, RpcError } from "./json-rpc.ts";
import type { Limits } from "./limits.ts";
import { keyOfScriptHash } from "./status.ts";
import type { Subscriber, Tip, Watch, Watcher } from "./watcher.ts";

export class Subscription implements Subscriber {
  /** The script hash as the client wrote it. */
  readonly name: string;
  readonly watch: Watch;
  /** The status that the client has; undefined until its request is answered. */
  sent: string | null | undefined;
  private readonly onChange: (subscription: Subscription) => void;

  constructor(name: string, watcher: Watcher, onChange: (subscription: Subscription) => void) {
    this.name = name;
    this.onChange = onChange;
    this.watch = watcher.watch(keyOfScriptHash(name), this);
  }

  changed(): void {
    this.onChange(this);
  }
}

/**
 * What one connection has subscribed to. A change only marks a subscription, and the notification is made when the
 * connection can take it, so a client that reads slowly gets the latest status and costs no memory.
 */
export class Subscriptions {
  private readonly watcher: Watcher;
  private readonly limits: Limits;
  private readonly scripts = new Map<string, Subscription>();
  private readonly changed = new Set<Subscription>();
  private readonly onTip: Subscriber;
  private readonly onScript: (subscription: Subscription) => void;
  private sentTip: Tip | undefined;

  /** `wake` is called when there may be notifications to take. */
  constructor(watcher: Watcher, limits: Limits, wake: () => void) {
    this.watcher = watcher;
    this.limits = limits;
    this.onTip = { changed: wake };
    this.onScript = (subscription) => {
      this.changed.add(subscription);
      wake();
    };
  }

  followTip(): Tip {
    this.watcher.tipSubscribers.add(this.onTip);
    this.sentTip = this.watcher.tip;
    return this.sentTip;
  }

  add(name: string): Subscription {
    const { scripts, limits, watcher } = this;
    const existing = scripts.get(name.toLowerCase());
    if (existing) return existing;
    if (scripts.size >= limits.subscriptions)
      throw new RpcError(ErrorCode.overLimit, `a connection may subscribe to at most ${limits.subscriptions} scripts`);
    if (watcher.subscriptions >= limits["total-subscriptions"])
      throw new RpcError(ErrorCode.busy, "the server has no room for more subscriptions");
    const subscription = new Subscription(name, watcher, this.onScript);
    scripts.set(name.toLowerCase(), subscription);
    return subscription;
  }

  /** Whether it was subscribed to. */
  remove(name: string): boolean {
    const subscription = this.scripts.get(name.toLowerCase());
    if (!subscription) return false;
    this.watcher.unwatch(subscription.watch, subscription);
    this.changed.delete(subscription);
    return this.scripts.delete(name.toLowerCase());
  }

  /** The next notification that is due. A new tip comes before the scripts that it changed. */
  takeNotification(): string | undefined {
    const { tip } = this.watcher;
    if (this.sentTip && this.sentTip.hex !== tip.hex)
      return encodeNotification("blockchain.headers.subscribe", [this.followTip()]);
    for (const subscription of this.changed) {
      this.changed.delete(subscription);
      const status = subscription.watch.state?.status;
      if (subscription.sent === undefined || subscription.sent === status) continue;
      subscription.sent = status;
      return encodeNotification("blockchain.scripthash.subscribe", [subscription.name, status]);
    }
    return undefined;
  }

  close(): void {
    this.watcher.tipSubscribers.delete(this.onTip);
    for (const name of this.scripts.keys()) this.remove(name);
  }
}
