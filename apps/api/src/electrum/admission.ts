import { isIPv6 } from "node:net";
import type { Limits } from "./limits.ts";

const SAVED_SECONDS = 60;

export interface Ticket {
  /** Counts requests, and returns the milliseconds that they must wait to keep within the client's rate. */
  charge(requests: number): number;
  release(): void;
}

interface Client {
  connections: number;
  /** When, at the allowed rate, it will have earned all that it has asked for. */
  paidUntil: number;
}

/** An IPv4 address, or an IPv6 /64. Undefined for loopback, where Tor or a proxy speaks for many wallets. */
function clientOf(address: string): string | undefined {
  const plain = address.replace(/^::ffff:(?=\d+\.)/i, "");
  if (plain === "::1" || plain.startsWith("127.")) return undefined;
  if (!isIPv6(plain)) return plain;
  const [head, tail = []] = plain.split("::").map((half) => half.split(":").filter(Boolean));
  return [...head, ...Array(8 - head.length - tail.length).fill("0"), ...tail].slice(0, 4).join(":");
}

/** Who may connect, and how fast they may ask. */
export class Admission {
  connections = 0;
  private readonly limits: Limits;
  private readonly now: () => number;
  private readonly clients = new Map<string, Client>();

  constructor(limits: Limits, now: () => number = () => performance.now()) {
    this.limits = limits;
    this.now = now;
  }

  /** A ticket, or the reason why not. */
  admit(address: string): Ticket | string {
    const { limits, clients } = this;
    if (this.connections >= limits.connections) return "the server has no room for more connections";
    const name = clientOf(address);
    const client = (name && clients.get(name)) || { connections: 0, paidUntil: Number.NEGATIVE_INFINITY };
    if (client.connections >= limits["client-connections"])
      return `one client may have at most ${limits["client-connections"]} connections`;
    if (name) clients.set(name, client);
    client.connections++;
    this.connections++;
    return {
      charge: (requests) => {
        if (!name) return 0;
        const now = this.now();
        client.paidUntil = Math.max(client.paidUntil, now - SAVED_SECONDS * 1000);
        client.paidUntil += (requests * 1000) / limits["client-rate"];
        return Math.max(0, client.paidUntil - now);
      },
      release: () => {
        this.connections--;
        client.connections--;
      },
    };
  }

  /** Forgets the clients that have left and owe nothing. Until then, connecting again earns no new allowance. */
  sweep(): void {
    const settled = this.now() - SAVED_SECONDS * 1000;
    for (const [name, { connections, paidUntil }] of this.clients) {
      if (connections === 0 && paidUntil <= settled) this.clients.delete(name);
    }
  }
}
