import { addressOf, NETWORKS, scriptHashOf } from "@assay/core";
import { afterAll, beforeAll, expect, test } from "vitest";
import { serveApi } from "../support/api.ts";
import { eventually } from "../support/cli.ts";
import { startNetwork } from "../support/network.ts";

let [net, api] = [];
beforeAll(async () => {
  net = await startNetwork({ blocks: 103, payments: 2 });
  api = await serveApi(net.pool);
});
afterAll(async () => {
  await api?.close();
  await net?.close();
});

/** `until` gives the events up to the next that matches. `using` closes the stream. */
async function openStream(query = "", headers = {}) {
  const controller = new AbortController();
  const response = await api.request(`/v1/events?${query}`, { headers, signal: controller.signal });
  expect(response.headers.get("content-type")).toBe("text/event-stream");
  const parts = [];
  const sink = new WritableStream({ write: (part) => void parts.push(part) });
  response.body
    .pipeThrough(new TextDecoderStream())
    .pipeTo(sink)
    .catch(() => {});
  let taken = 0;
  const until = (type, wanted = () => true) =>
    eventually(() => {
      const events = [...parts.join("").matchAll(/event: (\w+)\n(?:id: (\w+)\n)?data: (.*)\n\n/g)]
        .map(([, name, eventId, data]) => ({ type: name, eventId, ...JSON.parse(data) }))
        .slice(taken);
      const end = events.findIndex((event) => event.type === type && wanted(event)) + 1;
      taken += end;
      return end > 0 && events.slice(0, end);
    }, `an event of type ${type}`);
  return { until, [Symbol.dispose]: () => controller.abort() };
}

const ofType = (events, ...types) => events.filter(({ type }) => types.includes(type));
const hashOf = ({ block }) => block.header.hash;

test("a watched payment is told of as it arrives, is replaced, confirms and is reorged out", async () => {
  const { economy, sim } = net;
  const { script } = sim.newWallet("taproot");
  const address = addressOf(script, NETWORKS.regtest);
  using stream = await openStream(`addresses=${address}`);
  expect(await stream.until("tip")).toMatchObject([
    { type: "mempool", count: 0 },
    { height: 103, eventId: hashOf(sim.tip) },
  ]);

  const first = economy.fund({ script, value: 20_000 });
  const [txid, scripthash] = [first.tx.txid, scriptHashOf(script)];
  expect(await stream.until("mempool")).toMatchObject([
    { type: "address", address, scripthash, txid, state: "mempool" },
    { count: 1, total_fee: first.fee },
  ]);
  using ofFirst = await openStream(`txids=${txid}`);
  expect(await ofFirst.until("tx")).toMatchObject([{ txid, state: "mempool" }]);

  const second = economy.bumpFee(first, 5000).tx.txid;
  expect(ofType(await stream.until("address", (event) => event.txid === second), "address")).toMatchObject([
    { txid, state: "replaced", replaced_by: second },
    { txid: second, state: "mempool" },
  ]);
  expect((await ofFirst.until("tx")).at(-1)).toMatchObject({ state: "replaced", replaced_by: second });

  const mined = hashOf(economy.mine());
  expect(ofType(await stream.until("tip"), "address", "block")).toMatchObject([
    { txid: second, state: "confirmed", status: { block_height: 104, block_hash: mined } },
    { type: "block", id: mined, eventId: mined, height: 104, tx_count: 2 },
  ]);

  const branch = economy.reorg(1);
  const events = await stream.until("address");
  expect(ofType(events, "reorg", "block", "address")).toMatchObject([
    { type: "reorg", fork_height: 103, depth: 1, old_tip: mined },
    ...branch.map((each) => ({ id: hashOf(each) })),
    { txid: second, state: "mempool" },
  ]);
});

test("a stream resumes from a block that has since gone stale, and misses nothing", async () => {
  const { economy, sim } = net;
  const { script } = sim.newWallet();
  const fork = economy.mine();
  const seen = hashOf([economy.mine(), economy.mine()][1]);
  await net.settled();
  const branch = economy.reorg(2);
  const { txid } = economy.fund({ script, value: 20_000 }).tx;
  const last = economy.mine();
  await net.settled();

  using stream = await openStream(`scripthashes=${scriptHashOf(script)}`, { "last-event-id": seen });
  expect(ofType(await stream.until("tip"), "reorg", "block", "address")).toMatchObject([
    { type: "reorg", depth: 2, fork_hash: hashOf(fork), eventId: hashOf(fork) },
    ...branch.map((each) => ({ eventId: hashOf(each) })),
    { type: "address", txid, state: "confirmed" },
    { eventId: hashOf(last) },
  ]);
});

test("an id that is not known gets a reset, and a bad request a refusal", async () => {
  using stream = await openStream(`last_event_id=${"ab".repeat(32)}`);
  expect(await stream.until("reset")).toMatchObject([{ hash: hashOf(net.sim.tip) }]);
  expect(await api.outcome("/v1/events?addresses=hello")).toMatch(/^400 Invalid Bitcoin address/);
  expect(await api.outcome(`/v1/events?txids=${Array(201).fill("0")}`)).toMatch(/^400 .*at most 200/);
  expect(api.faults).toEqual([]);
});
