import { X509Certificate } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { enableNativeCrypto } from "@assay/core/native";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { freePort } from "../support/bitcoind.ts";
import { makeCertificate } from "../support/certificate.ts";
import { assay, eventually, scratchDir, serveAssay, startAssay } from "../support/cli.ts";
import { createDatabase } from "../support/database.ts";
import { connectElectrum } from "../support/electrum.ts";
import { startNetwork } from "../support/network.ts";

const dir = scratchDir();
let [net, serve, site, certificate] = [];

beforeAll(async () => {
  enableNativeCrypto();
  net = await startNetwork({ blocks: 102, payments: 2 });
  serve = ["serve", "--api-only", "--database-url", net.url];
  certificate = makeCertificate(dir.path);
  site = await serveAssay([...serve, "--metrics-port", "0", ...certificate.flags]);
});

afterAll(async () => {
  await site.stop();
  await net.close();
  dir.remove();
});

async function metricsAt(port) {
  const text = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  const samples = [...text.matchAll(/^([^#\s]\S*) (\S+)$/gm)];
  return Object.fromEntries(samples.map(([, name, value]) => [name, Number(value)]));
}

describe("metrics", () => {
  test("a server reports the chain, its requests and its wallets, and only on the metrics port", async () => {
    await fetch(`${site.url}/api/blocks/tip/height`);
    using wallet = await connectElectrum(site.electrumPort);
    await wallet.call("blockchain.scripthash.subscribe", "ab".repeat(32));
    await wallet.call("a name of the client's choosing").catch(() => {});
    expect(await metricsAt(site.metricsPort)).toMatchObject({
      assay_database_up: 1,
      assay_chain_height: net.node.tip.height,
      assay_chain_utxos: net.node.utxoSet().count,
      'assay_http_request_duration_seconds_count{part="api",status="200"}': 1,
      assay_electrum_connections: 1,
      assay_electrum_subscriptions: 1,
      'assay_electrum_requests_total{method="unknown",outcome="error"}': 1,
      process_resident_memory_bytes: expect.any(Number),
    });
    expect((await fetch(`${site.url}/metrics`)).status).toBe(404);
  });

  test("an indexer counts blocks and reorgs, logs JSON, and exits with 0 when told to stop", async () => {
    await using db = await createDatabase();
    await using sync = startAssay([
      "sync",
      "--database-url",
      db.url,
      "--workers",
      "0",
      "--metrics-port",
      "0",
      ...net.flags,
    ]);
    const [, port] = await eventually(() => /127\.0\.0\.1:(\d+)\/metrics/.exec(sync.stderr));
    const start = net.node.tip.height;
    await eventually(async () => (await metricsAt(port)).assay_sync_blocks_connected_total === start);
    await eventually(async () => (await fetch(`http://127.0.0.1:${port}/readyz`)).ok);
    net.economy.reorg(2);
    await eventually(async () => (await metricsAt(port)).assay_sync_blocks_connected_total === start + 3);
    expect(await metricsAt(port)).toMatchObject({
      assay_chain_height: start + 1,
      assay_sync_reorgs_total: 1,
      assay_sync_blocks_disconnected_total: 2,
    });
    expect(await sync.stop("SIGTERM")).toBe(0);
    for (const line of sync.stderr.trimEnd().split("\n")) {
      expect(JSON.parse(line)).toEqual({ level: "info", time: expect.any(String), msg: expect.any(String) });
    }
  });
});

describe("probes and shutdown", () => {
  test("is alive but not ready while a bulk load has the indexes dropped", async () => {
    const setIndexed = (indexed) => net.pool`update chain_state set indexed = ${indexed}, revision = revision + 1`;
    const ready = async () => (await fetch(`${site.url}/readyz`)).text();
    await net.settled();
    await setIndexed(false);
    await eventually(async () => (await ready()).includes("bulk load"));
    expect((await fetch(`${site.url}/livez`)).status).toBe(200);
    await setIndexed(true);
    await eventually(async () => (await ready()) === "ok\n");
  });

  test("finishes the requests that it has begun, ends its streams, and exits with 0", async () => {
    await using leaving = await serveAssay([...serve, "--metrics-port", "0"]);
    using wallet = await connectElectrum(leaving.electrumPort);
    const stream = (await fetch(`${leaving.url}/api/v1/events`)).text().catch(() => {});
    const { http, electrum } = await net.pool.begin(async (sql) => {
      await sql`lock table scripts`;
      const http = fetch(`${leaving.url}/api/scripthash/${"ab".repeat(32)}`);
      const electrum = wallet.call("blockchain.scripthash.get_balance", "ab".repeat(32));
      const waiting = () => sql`
        select from pg_locks where not granted and relation = 'scripts'::regclass
          and database = (select oid from pg_database where datname = current_database())`;
      await eventually(async () => (await waiting()).length === 2);
      leaving.child.kill("SIGTERM");
      await eventually(async () => (await fetch(`http://127.0.0.1:${leaving.metricsPort}/readyz`)).status === 503);
      return { http, electrum };
    });
    expect((await http).status).toBe(200);
    expect(await electrum).toEqual({ confirmed: 0, unconfirmed: 0 });
    await Promise.all([stream, wallet.closed]);
    expect(await leaving.exited).toBe(0);
  });

  test("with --drain-seconds it goes on serving after it has stopped being ready", async () => {
    const leaving = await serveAssay([...serve, "--drain-seconds", "3600", "--no-electrum"]);
    try {
      expect(leaving.electrumPort).toBeUndefined();
      leaving.child.kill("SIGTERM");
      await eventually(async () => (await fetch(`${leaving.url}/readyz`)).status === 503);
      expect(await (await fetch(`${leaving.url}/api/block-height/0`)).text()).toBe(net.node.network.genesis.hash);
    } finally {
      await leaving.stop("SIGKILL");
    }
  });
});

describe("Electrum's flags", () => {
  const fingerprint = () => new X509Certificate(readFileSync(certificate.cert)).fingerprint256;

  test("speaks TLS, survives a client that does not, and takes up a renewed certificate", async () => {
    const plain = connect(site.electrumTlsPort, "127.0.0.1").on("error", () => {});
    await new Promise((resolve) => plain.end('{"id":1,"method":"server.ping"}\n').resume().once("close", resolve));
    using wallet = await connectElectrum(site.electrumTlsPort, {
      ca: readFileSync(certificate.cert),
      servername: "localhost",
    });
    expect((await wallet.call("blockchain.headers.subscribe")).height).toBeGreaterThan(100);

    makeCertificate(dir.path);
    await eventually(async () => {
      using next = await connectElectrum(site.electrumTlsPort, { rejectUnauthorized: false });
      return next.socket.getPeerCertificate().fingerprint256 === fingerprint();
    });
    expect(await wallet.call("server.ping")).toBeNull();
    wallet.socket.destroy();
    await eventually(async () => (await metricsAt(site.metricsPort)).assay_electrum_connections === 0);
  });

  test("takes a key and its certificate in one file, as Windows saves it, and other limits", async () => {
    const both = join(dir.path, "both.pem");
    const text = [certificate.key, certificate.cert].map((file) => readFileSync(file, "utf8")).join("");
    writeFileSync(both, `\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
    const port = await freePort();
    const env = { ASSAY_ELECTRUM_LIMIT: "batch=1, history=5", ASSAY_ELECTRUM_TLS_PORT: String(port) };
    await using _ = await serveAssay([...serve, "--electrum-tls-cert", both], { env });
    using wallet = await connectElectrum(port, { rejectUnauthorized: false });
    expect((await wallet.send([{}, {}])).error.message).toContain("at most 1 requests");
  });

  test.each([
    [() => ["--electrum-port", String(site.electrumPort)], "choose another with --electrum-port"],
    [() => ["--electrum-tls-port", "0"], "needs a certificate"],
    [() => ["--electrum-tls-cert", certificate.cert], "holds no private key"],
    [() => ["--electrum-limit", "speed=3"], "NAME is one of"],
  ])("names the cause when it cannot start (%#)", async (flags, cause) => {
    const { code, stderr } = await assay([...serve, "--port", "0", ...flags()]);
    expect([code, stderr]).toEqual([1, expect.stringContaining(cause)]);
  });
});
