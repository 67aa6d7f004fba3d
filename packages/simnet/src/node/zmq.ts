import { setTimeout as sleep } from "node:timers/promises";
import { type Block, type ChainEntry, descendsFrom, type Transaction } from "@assay/core";
import type { NodeCondition } from "./methods.ts";
import type { StandInNode } from "./stand-in.ts";

export const ZMQ_TOPICS = ["hashblock", "rawblock", "rawtx", "sequence"] as const;

export type ZmqTopic = (typeof ZMQ_TOPICS)[number];

export interface ZmqFeed {
  readonly address: string;
  close(): Promise<void>;
}

/** ZeroMQ frees a port on a thread of its own, some time after `close`, so a restart may have to wait for it. */
async function bind(socket: { bind(address: string): Promise<void> }, address: string): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      return await socket.bind(address);
    } catch (error) {
      if ((error as { code?: string }).code !== "EADDRINUSE" || tries === 200) throw error;
      await sleep(25);
    }
  }
}

/** Publishes on loopback what Core does, in its order: the topic, the body, and a count of that topic's messages. */
export async function publishZmq(
  node: StandInNode,
  port: number,
  condition: NodeCondition,
  topics: readonly ZmqTopic[],
): Promise<ZmqFeed> {
  const { Publisher } = await import("zeromq");
  const socket = new Publisher({ linger: 0, sendHighWaterMark: 0, sendTimeout: 0 });
  await bind(socket, `tcp://127.0.0.1:${port || "*"}`);
  const counts = new Map<string, number>();
  let sending: Promise<unknown> = Promise.resolve();
  const send = (topic: ZmqTopic, body: Uint8Array): void => {
    if (!topics.includes(topic)) return;
    const count = Buffer.alloc(4);
    count.writeUInt32LE(counts.get(topic) ?? 0);
    counts.set(topic, count.readUInt32LE() + 1);
    if (!condition.silent) sending = sending.then(() => socket.send([topic, body, count]));
  };
  const sequence = (hash: string, label: "C" | "D" | "A" | "R"): void => {
    const counter = Buffer.alloc(label === "A" || label === "R" ? 8 : 0);
    if (counter.length > 0) counter.writeBigUInt64LE(BigInt(node.mempool.sequence));
    send("sequence", Buffer.concat([Buffer.from(hash, "hex"), Buffer.from(label), counter]));
  };
  const moved = (label: "C" | "D") => (block: Block) => {
    for (const tx of block.transactions) send("rawtx", tx.raw);
    sequence(block.header.hash, label);
  };
  const [connected, disconnected] = [moved("C"), moved("D")];
  let announced = node.tip;
  const tip = (entry: ChainEntry): void => {
    // Core announces no tip when its chain has only become shorter.
    const shorter = descendsFrom(announced, entry);
    announced = entry;
    if (shorter) return;
    send("hashblock", Buffer.from(entry.hash, "hex"));
    send("rawblock", node.body(entry).raw);
  };
  const transaction = (tx: Transaction): void => {
    send("rawtx", tx.raw);
    sequence(tx.txid, "A");
  };
  const evicted = (tx: Transaction): void => sequence(tx.txid, "R");
  node.on("connected", connected).on("disconnected", disconnected).on("tip", tip);
  node.on("transaction", transaction).on("evicted", evicted);

  const address = socket.lastEndpoint as string;
  return {
    address,
    async close() {
      node.off("connected", connected).off("disconnected", disconnected).off("tip", tip);
      node.off("transaction", transaction).off("evicted", evicted);
      await sending;
      await socket.unbind(address);
      socket.close();
    },
  };
}
