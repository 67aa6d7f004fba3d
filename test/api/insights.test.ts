import { buildTransaction, toHex } from "@assay/core";
import { playStories, Simulator, signPayment } from "@assay/simnet";
import { afterAll, beforeAll, expect, test } from "vitest";
import { serveApi } from "../support/api.ts";
import { createChain, feed } from "../support/database.ts";

const sim = new Simulator();
let [db, api] = [null, null];
beforeAll(async () => {
  sim.mineMany(104, 10);
  playStories(sim);
  db = await createChain();
  await feed(db.chain, sim.chain());
  api = await serveApi(db.pool);
});
afterAll(async () => {
  await api.close();
  await db.close();
});

const post = (body) => api.request("/v1/insights", { method: "POST", body });

test("a channel's funding is told from its later spend", async () => {
  const [, funding] = sim.chain().find(({ block }) => Buffer.from(block.raw).includes("/tour:channel-funding/"))
    .block.transactions;
  expect(await (await api.request(`/v1/tx/${funding.txid}/insights`)).json()).toMatchObject({
    contracts: expect.arrayContaining([
      expect.objectContaining({ kind: "channel-funding", certainty: "guess", outputs: [0] }),
    ]),
    policy: { standard: true },
  });
  expect((await api.request(`/v1/tx/${"0".repeat(64)}/insights`)).status).toBe(404);
});

test("before a broadcast, a transaction gets Core's reason for not relaying it", async () => {
  const coin = sim.takeCoin();
  const wallet = sim.newWallet("p2wpkh");
  const spend = (fee, options, more = []) =>
    signPayment([coin], [{ value: coin.value - fee, wallet }, ...more], options).tx;
  const { version, inputs, outputs } = spend(600);
  const cases = [
    [spend(600), undefined],
    [spend(0), "min relay fee not met"],
    [spend(600, {}, [{ value: 1, wallet }]), "dust"],
    [spend(600, { lockTime: 5000 }), "non-final"],
    [spend(600, { sequence: 5000 }), "non-BIP68-final"],
    [
      buildTransaction({ version, inputs, outputs, lockTime: 1 }),
      expect.stringMatching(/^mempool-script-verify-flag-failed/),
    ],
  ];
  for (const [tx, reason] of cases) expect((await (await post(toHex(tx.raw))).json()).policy.reason).toEqual(reason);
});

test("what cannot be judged is a 400 that says why", async () => {
  const unknown = signPayment([{ ...sim.takeCoin(), prevIndex: 999 }], [{ value: 1000, wallet: sim.newWallet() }]).tx;
  for (const [body, message] of [
    ["zz", /not hexadecimal/],
    ["0200", /ends too early/],
    [toHex(unknown.raw), /Input 0 spends an output that is not known/],
  ]) {
    const response = await post(body);
    expect([response.status, await response.text()]).toEqual([400, expect.stringMatching(message)]);
  }
});
