import { randomInt } from "node:crypto";
import { createServer } from "node:net";

/** Below the ports that systems give to outgoing connections, one of which could take ours during a restart. */
export const STABLE_PORTS = [20_000, 32_000] as const;

/** `preferred` if it is free on loopback, or else another port that a server can expect to get back. */
export function freePort(preferred = 0, tries = 100): Promise<number> {
  const port = preferred || randomInt(...STABLE_PORTS);
  return new Promise((resolve, reject) => {
    const probe = createServer().once("error", (error) =>
      tries > 1 ? resolve(freePort(0, tries - 1)) : reject(error),
    );
    probe.listen(port, "127.0.0.1", () => probe.close(() => resolve(port)));
  });
}
