import { once } from "node:events";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { displayHash, sha256, txPosition } from "@assay/core";
import { readStatus } from "@assay/db";
import type { BenchDatabase } from "./database.ts";
import { mediansOfRounds, note, ratio, seconds } from "./measure.ts";
import { assay, launch } from "./processes.ts";

/** Requests a second over keep-alive connections, going round `paths`. The client is a bare socket, to cost little. */
async function requestRate(base: string, paths: readonly string[], connections: number): Promise<number> {
  let sent = 0;
  const run = async (milliseconds: number): Promise<void> => {
    const end = performance.now() + milliseconds;
    const socket = connect(Number(new URL(base).port), "127.0.0.1").setNoDelay();
    const ask = (): boolean => socket.write(`GET ${paths[sent++ % paths.length]} HTTP/1.1\r\nHost: bench\r\n\r\n`);
    let owed = 0;
    socket.on("data", (data: Buffer) => {
      if (owed === 0) {
        const head = data.toString("latin1", 0, data.indexOf("\r\n\r\n") + 4);
        if (!head.startsWith("HTTP/1.1 200")) socket.destroy(new Error(`${paths[0]}: ${data}`));
        owed = head.length + Number(/content-length: (\d+)/i.exec(head)?.[1]);
      }
      owed -= data.length;
      if (owed === 0) performance.now() < end ? ask() : socket.end();
    });
    ask();
    await once(socket, "close");
  };
  const round = (milliseconds: number): Promise<unknown> =>
    Promise.all(Array.from({ length: connections }, () => run(milliseconds)));
  await round(connections > 1 ? 1000 : 300);
  const warm = sent;
  const time = await seconds(() => round(connections > 1 ? 2000 : 1000));
  return (sent - warm) / time;
}

/** What a wallet does on connecting: subscribe to every address in one batch, then fetch their histories in another. */
async function walletLoad(port: number, scripts: readonly Uint8Array[]): Promise<number> {
  const socket = connect(port, "127.0.0.1");
  const lines = createInterface(socket)[Symbol.asyncIterator]();
  const call = async (method: string, calls: readonly unknown[][]): Promise<void> => {
    socket.write(`${JSON.stringify(calls.map((params, id) => ({ jsonrpc: "2.0", id, method, params })))}\n`);
    const failed = JSON.parse((await lines.next()).value).find((reply: { error?: unknown }) => reply.error);
    if (failed) throw new Error(JSON.stringify(failed));
  };
  await call("server.version", [["bench", "1.4"]]);
  const hashes = scripts.map((script) => [displayHash(sha256(script))]);
  const time = await seconds(async () => {
    await call("blockchain.scripthash.subscribe", hashes);
    await call("blockchain.scripthash.get_history", hashes);
  });
  socket.destroy();
  return time;
}

/** Runs `measure` against `assay serve`. */
async function withServer(
  database: BenchDatabase,
  measure: (announced: Record<string, string>) => Promise<void>,
): Promise<void> {
  const serve = assay(
    ["serve", "--api-only", "--port", "0", "--electrum-port", "0", "--rate-limit", "0", "--json"],
    database.env,
  );
  await measure(await serve.announced).finally(() => serve.stop());
}

export function compareRoutes(database: BenchDatabase): Promise<void> {
  const { pool } = database;
  return withServer(database, async ({ url, electrumPort }) => {
    // So many different objects that no request repeats soon enough for a cache to matter.
    const { height } = await readStatus(pool);
    const from = txPosition(height - 9, 0);
    const txs = await pool<
      { id: number; txid: string }[]
    >`select id, encode(txid, 'hex') as txid from transactions where id >= ${from} order by txid`;
    const scripts = await pool<
      { address: string; script: Buffer }[]
    >`select address, script_of(script, address) as script from scripts where address is not null order by script_key limit 30000`;
    const paths = {
      "/api/tx/:txid": txs.map(({ txid }) => `/api/tx/${txid}`),
      "/api/address/:address": scripts.map(({ address }) => `/api/address/${address}`),
      "a merkle proof": txs.map(({ txid }) => `/api/tx/${txid}/merkle-proof`),
    };
    const bare = launch(process.execPath, [".cache/bench/bare-server.js"], { ASSAY_DATABASE_URL: database.url });
    const bareUrl = (await bare.announced).url;
    const barePaths = txs.map(({ id }) => `/${id}`);
    const [yardstick, ...ours] = await mediansOfRounds(async () => {
      const rates = [await requestRate(bareUrl, barePaths, 32)];
      for (const each of Object.values(paths)) rates.push(await requestRate(url, each, 32));
      return rates;
    });
    await bare.stop();
    note(`a bare handler: ${Math.round(yardstick)} requests a second`);
    for (const [leg, name] of Object.keys(paths).entries()) {
      ratio(`Requests a second for ${name}, to a bare handler`, ours[leg] / yardstick, { least: 0.5 });
    }
    // The server keeps the trees of the newest blocks only.
    const older = await pool<{ txid: string }[]>`
      select encode(txid, 'hex') as txid from transactions
      where id >= ${txPosition(height - 49, 0)} and id < ${txPosition(height - 39, 0)} order by txid`;
    const latency = async (suffix: string): Promise<number> =>
      1 /
      (await requestRate(
        url,
        older.map(({ txid }) => `/api/tx/${txid}${suffix}`),
        1,
      ));
    ratio(
      "Latency of an uncached merkle proof, to /api/tx/:txid",
      (await latency("/merkle-proof")) / (await latency("")),
      { most: 5 },
    );
    const wallet = await walletLoad(
      Number(electrumPort),
      scripts.slice(0, 1000).map(({ script }) => script),
    );
    note(`Electrum: a wallet of 1,000 used addresses loads in ${Math.round(wallet * 1000)} ms`);
  });
}

export function compareBusyAddress(database: BenchDatabase): Promise<void> {
  return withServer(database, async ({ url }) => {
    type Row = { address: string; tx_count: number };
    const [busy] = await database.pool<
      Row[]
    >`select address, tx_count from scripts where address is not null order by tx_count desc limit 1`;
    const quiet = await database.pool<
      Row[]
    >`select address, tx_count from scripts where address is not null and tx_count = 25 limit 20`;
    note(`the busiest address has ${busy.tx_count.toLocaleString("en-US")} transactions`);
    const pages = { history: "/api/address/@/txs", stats: "/api/address/@", UTXOs: "/api/v1/address/@/utxos?limit=25" };
    for (const [name, path] of Object.entries(pages)) {
      const rate = (rows: readonly Row[]): Promise<number> =>
        requestRate(
          url,
          rows.map(({ address }) => path.replace("@", address)),
          1,
        );
      ratio(`First page of ${name} for it, to an address with 25`, (await rate(quiet)) / (await rate([busy])), {
        most: 2,
      });
    }
  });
}
