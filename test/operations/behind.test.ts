/** What a visitor, a wallet and an operator are told when the indexer is killed under a running site. */
import { addressOf, NETWORKS } from "@assay/core";
import { afterAll, beforeAll, expect, test } from "vitest";
import { freePort } from "../support/bitcoind.ts";
import { eventually, serveAssay, startAssay } from "../support/cli.ts";
import { spend } from "../support/congestion.ts";
import { createDatabase } from "../support/database.ts";
import { startStandIn } from "../support/network.ts";

const UNKNOWN = "ab".repeat(32);
const WARNING = "Unknown <b>rules</b> activated";
let [standIn, db, sync, site, pending, metricsPort, misses, unpaid, paid] = [];

const page = async (path) =>
  (await (await fetch(site.url + path)).text()).replace(/<script.*?<\/script>|<!-- -->/gs, "");
const health = async () => (await fetch(`${site.url}/api/health`)).json();
const payment = async (query) => (await fetch(`${site.url}/api/v1/payments/status?${query}`)).json();
const metrics = async () => (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text();

beforeAll(async () => {
  [standIn, db, metricsPort] = await Promise.all([startStandIn({ payments: 1 }), createDatabase(), freePort()]);
  const [empty, funded] = [0, 1].map(() => standIn.sim.newWallet("p2wpkh").script);
  pending = standIn.economy.fund({ script: funded, value: 100_000 }).tx.txid;
  const request = (script) => `address=${addressOf(script, NETWORKS.regtest)}&amount=0.001&after=1`;
  [unpaid, paid] = [`${request(empty)}&expires=1735689600`, `${request(funded)}&confirmations=0`];
  sync = startAssay(["sync", "--database-url", db.url, "--workers", "0", ...standIn.flags]);
  await eventually(() =>
    db.pool`select from heartbeat where mempool = 'live'`.then(
      (rows) => rows.length,
      () => false,
    ),
  );
  site = await serveAssay(["serve", "--database-url", db.url, "--rate-limit", "0", "--metrics-port", `${metricsPort}`]);
  misses = [
    ["/block/840000", "has not been mined"],
    [`/block/${UNKNOWN}`, "There is no such block"],
    [`/tx/${UNKNOWN}`, "in no block and not in the mempool"],
    [`/search?q=${UNKNOWN}`, "never broadcast"],
    [`/address/${addressOf(standIn.sim.newWallet("p2wpkh").script, NETWORKS.regtest)}`, "as soon as it is broadcast"],
    ["/", 'aria-label="Fee levels"'],
    ["/", 'class="live"'],
    ["/", "Next halving"],
    ["/mempool", "Projected blocks"],
    [`/tx/${pending}`, "Sent, but not yet confirmed"],
    [`/pay?${unpaid}`, "Nothing was paid in time"],
    [`/pay?${paid}`, "It is in the mempool"],
  ];
});
afterAll(async () => {
  await Promise.all([site?.stop(), sync?.stop()]);
  await Promise.all([standIn?.close(), db?.drop()]);
});

test("a current server has no banner, and is sure of its misses", async () => {
  expect(await health()).toMatchObject({ status: "ok", freshness: "current", mempool: "live", message: null });
  for (const [path, certainty] of misses) expect(await page(path), path).toContain(certainty);
  expect(await payment(unpaid)).toMatchObject({ status: "expired", freshness: "current", message: null });
  expect(await payment(paid)).toMatchObject({ status: "seen", settled: true });
  expect(await page("/blocks")).not.toContain("Server status");
  expect(await metrics()).toContain('assay_freshness{state="current"} 1');
  expect((await fetch(`${site.url}/api/mempool`)).headers.get("assay-freshness")).toBeNull();
});

test("a pending transaction's rate is over its sigop-adjusted size", async () => {
  const { tx } = spend([standIn.sim.takeCoin()], { fee: 100_000, multisigs: 199 });
  standIn.node.mempool.submit(tx);
  const html = await eventually(() => page(`/tx/${tx.txid}`).then((text) => text.includes("Effective") && text));
  expect(html).toMatch(/Fee rate<\/dt>(<[^>]+>)*1\.26<[^>]+> sat\/vB/);
  expect(html).toMatch(/Effective rate<\/dt>(<[^>]+>)*1\.26<[^>]+> sat\/vB.*make it count as 79,6\d\d vB/s);
});

test("the node's warnings show on every page, as text", async () => {
  standIn.condition.warnings = [WARNING];
  await eventually(async () => (await health()).status === "warning");
  for (const path of ["/blocks", "/verify", "/nowhere"]) {
    expect(await page(path), path).toContain("The node warns: Unknown &lt;b&gt;rules&lt;/b&gt; activated");
  }
  standIn.condition.warnings = [];
  await eventually(async () => (await health()).status === "ok");
});

test("after a kill, everything says so, and nothing is claimed of the present", async () => {
  const events = (await fetch(`${site.url}/api/v1/events`)).body.pipeThrough(new TextDecoderStream());
  await sync.stop("SIGKILL");
  for await (const text of events) if (text.includes('{"state":"no-indexer","mempool":"stale"}')) break;

  expect(await health()).toMatchObject({ status: "warning", freshness: "no-indexer", indexer_running: false });
  for (const [path, certainty] of [...misses, [`/tx/${pending}`, "next block"], ["/wallet", 'class="live"']]) {
    const html = await page(path);
    expect(html, path).toContain("no indexer is running");
    expect(html, path).not.toContain(certainty);
  }
  const doubt = { freshness: "no-indexer", message: expect.stringContaining("no indexer is running") };
  expect(await payment(unpaid)).toMatchObject({ status: "waiting", expired: true, ...doubt });
  expect(await payment(paid)).toMatchObject({ status: "seen", settled: false, ...doubt });
  for (const [path, status] of [
    [`/v1/payments/status?${unpaid}`, 200],
    ["/v1/fees/precise", 503],
    ["/mempool", 200],
    [`/tx/${UNKNOWN}`, 404],
    ["/health", 200],
  ]) {
    const response = await fetch(`${site.url}/api${path}`);
    expect([response.status, response.headers.get("assay-freshness")]).toEqual([status, "no-indexer"]);
  }
  expect(await metrics()).toMatch(/assay_mempool_live 0.*assay_freshness\{state="no-indexer"\} 1/s);
});
