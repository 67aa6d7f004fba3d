import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import type { StandInNode } from "../node/stand-in.ts";
import { type Manner, Session } from "./session.ts";

export type { Manner, Session };

export interface P2pListener {
  readonly port: number;
  /** Those that are open. */
  readonly sessions: ReadonlySet<Session>;
  close(): Promise<void>;
}

/** Lets peers connect to the stand-in node, on loopback. Without a port, on a free one. */
export async function serveP2p(node: StandInNode, options: Manner & { port?: number } = {}): Promise<P2pListener> {
  const sessions = new Set<Session>();
  const server = createServer({ noDelay: true }, (socket) => {
    const session = new Session(node, socket, options);
    sessions.add(session);
    socket.on("close", () => sessions.delete(session));
  });
  await once(server.listen(options.port ?? 0, "127.0.0.1"), "listening");
  return {
    port: (server.address() as AddressInfo).port,
    sessions,
    async close() {
      for (const { socket } of sessions) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
