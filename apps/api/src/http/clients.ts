/** Who is asking, and how much of the server each is using. */
import type { IncomingMessage, ServerResponse } from "node:http";
import { BlockList, isIP, SocketAddress } from "node:net";
import { UserError } from "@assay/core";
import { DEFAULT_RATE_LIMIT, LIMITS } from "./limits.ts";

export interface ClientOptions {
  /** Requests a second from one client. 0 switches off every limit that is per client. */
  readonly rateLimit?: number | undefined;
  /** Addresses or CIDR ranges whose X-Forwarded-For is believed. */
  readonly trustedProxies?: readonly string[] | undefined;
}

const familyOf = (address: string): "ipv4" | "ipv6" => (isIP(address) === 6 ? "ipv6" : "ipv4");

export function proxyList(ranges: readonly string[]): BlockList {
  const list = new BlockList();
  for (const range of ranges) {
    const [, address = "", prefix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(range) ?? [];
    const most = isIP(address) === 6 ? 128 : 32;
    if (!isIP(address) || Number(prefix ?? most) > most) {
      throw new UserError(`${range} is not an IP address or a range such as 10.0.0.0/8.`);
    }
    list.addSubnet(address, Number(prefix ?? most), familyOf(address));
  }
  return list;
}

/** Whoever has one IPv6 address has its whole /64. */
function subscriberOf(address: string): string {
  if (!address.includes(":")) return address;
  const canonical = new SocketAddress({ address: address.replace(/%.*/, ""), family: "ipv6" }).address;
  if (canonical.includes(".")) return canonical.slice(canonical.lastIndexOf(":") + 1);
  const [head, tail = []] = canonical.split("::").map((half) => half.split(":").filter(Boolean));
  return [...head, ...Array(8 - head.length - tail.length).fill("0"), ...tail].slice(0, 4).join(":");
}

/** The last hop that is not one of our proxies. What lies to its left in the header is its own word. */
export function clientKey({ socket, headers }: IncomingMessage, proxies: BlockList | undefined): string {
  let address = socket.remoteAddress ?? "";
  const hops = proxies ? String(headers["x-forwarded-for"] ?? "").split(",") : [];
  while (hops.length > 0 && proxies?.check(address, familyOf(address))) {
    const hop = (hops.pop() ?? "").trim().replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2");
    if (!isIP(hop)) break;
    address = hop;
  }
  return subscriberOf(address);
}

interface Usage {
  openRequests: number;
  streams: number;
  unsentBytes: number;
}

export class Client {
  readonly usage: Usage = { openRequests: 0, streams: 0, unsentBytes: 0 };
  private readonly everyone: Usage;
  private readonly rate: number;
  private tokens: number;
  private refilledAt = performance.now();

  constructor(everyone: Usage, rate: number) {
    this.everyone = everyone;
    this.rate = rate;
    this.tokens = rate * LIMITS.burstSeconds;
  }

  /** False if the client is over its rate. */
  spend(): boolean {
    if (this.rate === 0) return true;
    const now = performance.now();
    this.tokens = Math.min(this.tokens + ((now - this.refilledAt) / 1000) * this.rate, this.rate * LIMITS.burstSeconds);
    this.refilledAt = now;
    if (this.tokens < 1) return false;
    this.tokens--;
    return true;
  }

  get idle(): boolean {
    return this.usage.openRequests === 0 && performance.now() - this.refilledAt > LIMITS.burstSeconds * 1000;
  }

  /** Counts `amount` until the response closes. False if the client, or everyone together, already has the limit. */
  hold(outgoing: ServerResponse, kind: keyof Usage, amount = 1): boolean {
    const { usage, everyone } = this;
    if (everyone[kind] >= LIMITS[kind] || (this.rate > 0 && usage[kind] >= LIMITS[`${kind}PerClient`])) return false;
    const { socket } = outgoing.req;
    if (outgoing.closed || socket.destroyed) return true;
    let held = amount;
    const release = (): void => {
      usage[kind] -= held;
      everyone[kind] -= held;
      held = 0;
    };
    usage[kind] += amount;
    everyone[kind] += amount;
    outgoing.once("close", release);
    // A pipelined response that never gets its turn is never closed.
    if (!outgoing.socket) whileOpen(socket, outgoing, release);
    return true;
  }

  holdUnsent(outgoing: ServerResponse, bytes: number): boolean {
    if (!this.hold(outgoing, "unsentBytes", bytes)) return false;
    outgoing.setTimeout(LIMITS.stalledSeconds * 1000, () => outgoing.destroy());
    return true;
  }
}

function whileOpen(socket: IncomingMessage["socket"], outgoing: ServerResponse, onLost: () => void): void {
  socket.setMaxListeners(0).once("close", onLost);
  outgoing.once("close", () => socket.off("close", onLost));
}

export class Clients {
  private readonly known = new Map<string, Client>();
  private readonly everyone: Usage = { openRequests: 0, streams: 0, unsentBytes: 0 };
  private readonly rate: number;
  private readonly proxies: BlockList | undefined;
  private sweepAt = 1024;

  constructor({ rateLimit = DEFAULT_RATE_LIMIT, trustedProxies = [] }: ClientOptions) {
    this.rate = rateLimit;
    this.proxies = trustedProxies.length > 0 ? proxyList(trustedProxies) : undefined;
  }

  of(incoming: IncomingMessage): Client {
    const key = this.rate === 0 ? "" : clientKey(incoming, this.proxies);
    const known = this.known.get(key);
    if (known) return known;
    if (this.known.size >= this.sweepAt) {
      for (const [each, client] of this.known) if (client.idle) this.known.delete(each);
      this.sweepAt = Math.max(1024, this.known.size * 2);
    }
    const client = new Client(this.everyone, this.rate);
    this.known.set(key, client);
    return client;
  }
}
