/** Syncing from the stand-in node, which runs in this process and so shares the cores. */
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { type Block, decodeBlock, NETWORKS } from "@assay/core";
import { type Pool, readStatus } from "@assay/db";
import { scanBlkFile } from "@assay/indexer";
import { StandInNode, serveNode, serveP2p } from "@assay/simnet";
import type { BenchChain } from "./chain.ts";
import { type BenchDatabase, emptyDatabase } from "./database.ts";
import { signatureFloor } from "./floor.ts";
import { median, note, ratio, seconds } from "./measure.ts";
import { assay, type Running, until } from "./processes.ts";

function caughtUp(pool: Pool, height: number): Promise<void> {
  return until(
    () =>
      readStatus(pool).then(
        (status) => status.height === height && status.indexed,
        () => false,
      ),
    100,
  );
}

async function syncing(
  flags: readonly string[],
  height: number,
): Promise<{ database: BenchDatabase; sync: Running; time: number }> {
  const database = await emptyDatabase();
  const sync = assay(["sync", "--network", "regtest", ...flags], database.env);
  return { database, sync, time: await seconds(() => Promise.race([caughtUp(database.pool, height), sync.finished])) };
}

/** For each block: the seconds from the node's notification until the API has it. With `seen`, its transactions come first. */
async function arrivalTimes(
  node: StandInNode,
  blocks: readonly Block[],
  api: string,
  seen: boolean,
): Promise<number[]> {
  const get = async (path: string): Promise<string> => (await fetch(`${api}/api${path}`)).text();
  const times: number[] = [];
  for (const block of blocks) {
    const transactions = seen ? block.transactions.slice(1) : [];
    for (const tx of transactions) node.mempool.submit(tx, { trusted: true });
    await until(async () => JSON.parse(await get("/mempool/txids")).length >= transactions.length, 200);
    await sleep(500);
    node.submitBlocks([block]);
    times.push(await seconds(() => until(async () => (await get("/blocks/tip/hash")) === block.header.hash, 10)));
  }
  return times;
}

export async function compareSources(chain: BenchChain, importSeconds: number): Promise<void> {
  const node = new StandInNode();
  for (const found of scanBlkFile({ path: chain.file, key: undefined }, NETWORKS.regtest.magic)) {
    if (found !== "cut off") node.submitBlocks([decodeBlock(await found.record.load())]);
  }

  const peer = await serveP2p(node);
  const overP2p = await syncing(["--peer", `127.0.0.1:${peer.port}`], chain.height);
  await overP2p.sync.stop();
  await Promise.all([overP2p.database.close(), peer.close()]);

  const server = await serveNode(node);
  const { database, sync, time } = await syncing(
    ["--rpc-url", server.url.replace("//", `//${server.login}@`)],
    chain.height,
  );
  note(`seconds: RPC ${time.toFixed(1)}, P2P ${overP2p.time.toFixed(1)}`);
  ratio("The same chain over RPC, to the import", time / importSeconds, { most: 1.2 });
  ratio("The same chain over P2P, to the import", overP2p.time / importSeconds, { most: 1.2 });

  const serve = assay(
    ["serve", "--api-only", "--port", "0", "--electrum-port", "0", "--rate-limit", "0", "--json"],
    database.env,
  );
  const { url } = await serve.announced;
  const blocks = chain.spares.map(({ block }) => decodeBlock(readFileSync(block)));
  const floor = median(await signatureFloor(chain.spares.map(({ checks }) => checks)));
  const half = blocks.length / 2;
  const cold = median(await arrivalTimes(node, blocks.slice(0, half), url, false));
  const warm = median(await arrivalTimes(node, blocks.slice(half), url, true));
  note(
    `a new full block, ms: floor ${Math.round(floor * 1000)}, unseen ${Math.round(cold * 1000)}, from the mempool ${Math.round(warm * 1000)}`,
  );
  ratio("A new full block until visible, to its signature floor", cold / floor, { most: 3 });
  ratio("The same with its transactions in the mempool", warm / floor, { most: 1.5 });
  await Promise.all([serve.stop(), sync.stop()]);
  await Promise.all([database.close(), server.close()]);
}
