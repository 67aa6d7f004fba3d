/** The demo: a simulated network, followed through RPC and ZeroMQ like any other. */
import { fromHex, NETWORKS, UserError } from "@assay/core";
import { ChainStore, type Identity } from "@assay/db";
import type { DemoRequest } from "@assay/db/requests";
import { backdateForks, eraseDemoChain } from "@assay/db/write/demo";
import { replaceSamples } from "@assay/db/write/outlook";
import { NodeSource, type SyncEvent } from "@assay/indexer";
import type { Runtime } from "@assay/program/command";
import { databaseUrl } from "@assay/program/database";
import type { Demo, DemoSize } from "@assay/simnet";
import type { SyncFlags, SyncPlan } from "./syncing.ts";

export interface DemoFlags {
  readonly demoBlockSeconds: number;
  readonly demoSize: DemoSize;
}

export interface DemoPlan extends SyncPlan {
  /** Takes each event of the sync, and plays the demo's past by them. True once that is over. */
  isReady(event: SyncEvent): boolean;
}

function choose(stored: Identity | undefined): Identity {
  if (!stored || stored.simulated) return { network: NETWORKS.regtest, simulated: true };
  const { name } = stored.network;
  throw new UserError(
    `This database holds a ${name} chain, and no source is named. Add --rpc-url, --peer or --network ${name} to follow it, or use "assay serve" to show it as it is.`,
  );
}

function answer(demo: Demo, request: DemoRequest): object {
  if (request.kind === "fund") {
    return { txid: demo.fund({ script: fromHex(request.script), value: request.value }).tx.txid };
  }
  for (let i = 0; i < request.blocks; i++) demo.mine();
  return { height: demo.node.tip.height, tip: demo.node.tip.hash };
}

/** The simulated network lives only as long as this process, so each start is a new chain. */
export async function planDemo(flags: SyncFlags & DemoFlags, { lifetime, log }: Runtime): Promise<DemoPlan> {
  const url = await databaseUrl(flags, lifetime, "demo");
  let used = false;
  const store = await ChainStore.open(url, (stored) => {
    used = stored !== undefined;
    return choose(stored);
  });
  try {
    if (used) await eraseDemoChain(store);
  } finally {
    await store.close();
  }

  log.info("This is the demo, on a simulated chain. For a real one, add --network signet or --rpc-url.");
  const { Demo, serveNode, SIMULATED_POOLS } = await import("@assay/simnet");
  const demo = new Demo(flags.demoSize);
  const server = await serveNode(demo.node);
  lifetime.onEnd(() => server.close());
  let stage: "past" | "recording" | "present" = "past";
  const begin = (): void => {
    if (flags.demoBlockSeconds > 0 && !lifetime.signal.aborted) lifetime.onEnd(demo.animate(flags.demoBlockSeconds));
    stage = "present";
  };
  return {
    databaseUrl: url,
    choose,
    openSource: (context) => new NodeSource(context, { url: `http://${server.login}@127.0.0.1:${server.port}` }),
    pools: SIMULATED_POOLS,
    answerDemo: (request) => answer(demo, request),
    isReady(event) {
      if (event.type === "opened") event.view.mempool.outlook.blockSeconds = flags.demoBlockSeconds || undefined;
      if (event.type !== "level" || stage !== "past") return stage === "present";
      const { chain, mempool } = event.view;
      const { tip, mempool: theirs } = demo.node;
      const level = chain.tip.hash === tip.hash && theirs.size === mempool.graph.size;
      if (!level || !theirs.all().every(({ tx }) => mempool.graph.get(tx.txid))) return false;
      const act = demo.acts.shift();
      act?.();
      if (act) return false;
      stage = "recording";
      const samples = demo.samples.splice(0).map((sample) => ({ ...sample, minFeeRate: theirs.minimumRate }));
      // If Postgres fails this, the sync says so, and the demo goes on without its charts' past.
      chain.store.transaction((sql) => backdateForks(sql).then(() => replaceSamples(sql, samples))).then(begin, begin);
      return false;
    },
  };
}
