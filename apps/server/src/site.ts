/** Puts the API and the explorer on one port. */
import { AsyncLocalStorage } from "node:async_hooks";
import { createServer, type RequestListener, type ServerResponse } from "node:http";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { DEFAULT_QUERY_SECONDS } from "@assay/api";
import { DrainingServer } from "@assay/api/ops/draining-server";
import { measureDatabase, measureRequests } from "@assay/api/ops/measures";
import { enableNativeCrypto } from "@assay/core/native";
import { ChangeFeed, openPool, packageRoot } from "@assay/db";
import type { Runtime } from "@assay/program/command";
import { openReader } from "@assay/program/database";
import { captureConsole } from "@assay/program/log";
import { flag, wholeNumber } from "@assay/program/options";
import type { Command } from "commander";
import { apiFeature } from "./features/api.ts";
import { electrumFeature } from "./features/electrum.ts";
import type { OpeningSite, ServeFlags, SiteFeature } from "./features/feature.ts";
import { pricingFeature } from "./features/pricing.ts";
import { sqlConsoleFeature } from "./features/sql-console.ts";
import { type MetricsFlags, monitorOf, withMetricsFlags } from "./monitoring.ts";
import { hostAndPort, listenOn, portNumber } from "./ports.ts";

export type { ServeFlags };

/** The API comes last, since it mounts the routes of the others. */
const FEATURES = [electrumFeature, sqlConsoleFeature, pricingFeature, apiFeature] as SiteFeature[];

export function withServeFlags(command: Command): Command {
  command
    .addOption(flag("--host <address>", "the address to listen on").default("127.0.0.1"))
    .addOption(
      flag("--port <port>", "for the explorer and /api; 0 picks a free one").argParser(portNumber).default(3000),
    )
    .addOption(flag("--api-only", "leave the explorer's pages out"))
    .addOption(flag("--primary-url <url>", "on a standby: the primary, through which broadcasts reach the indexer"))
    .addOption(
      flag("--drain-seconds <n>", "when asked to stop, fail /readyz but go on serving for this long")
        .argParser(wholeNumber(0, 3600))
        .default(0),
    )
    .addOption(
      flag("--query-timeout <seconds>", "the longest that a query for a page or /api may run")
        .argParser(wholeNumber(1, 3600))
        .default(DEFAULT_QUERY_SECONDS),
    );

  for (const feature of FEATURES) feature.addFlags(command);
  return withMetricsFlags(command);
}

interface OperatorFlags extends MetricsFlags {
  readonly drainSeconds?: number;
}

export interface Site {
  /** Starts answering from the database, and prints the explorer's address. */
  open(url?: string): Promise<void>;
}

/** Takes the ports first, so that a clash is reported before any slow work. Until `open`, requests get 503. */
export async function reserveSite(flags: ServeFlags & OperatorFlags, runtime: Runtime): Promise<Site> {
  const { lifetime } = runtime;
  let handle: RequestListener = (_, response) =>
    response.writeHead(503, { "retry-after": "2" }).end("Assay is starting.");
  const monitor = await monitorOf(flags, runtime);
  let obstacle = (): string | undefined => "Assay is starting.";
  monitor.readyUnless(() => obstacle());
  const measure = measureRequests(monitor.registry);
  const http = new DrainingServer((request, response) => {
    if (monitor.answerProbe(request, response)) return;
    measure(request, response);
    handle(request, response);
  });
  const port = await listenOn(http.server, flags.host, flags.port, "--port");
  lifetime.onEnd(() => http.close());

  return {
    async open(url) {
      enableNativeCrypto();
      // The helper threads of a young collection would only wait, while Postgres holds the few other cores.
      if (availableParallelism() <= 4) setFlagsFromString("--no-parallel-scavenge");
      const settings = { statement_timeout: flags.queryTimeout * 1000 };
      const { pool, network, simulated, url: databaseUrl } = await openReader(flags, lifetime, { url, settings });
      const primary = flags.primaryUrl ? await openPool(flags.primaryUrl, { connections: 2 }) : pool;
      const changes = new ChangeFeed(pool);
      lifetime.onEnd(() => Promise.all([changes.close(), primary.end({ timeout: 1 })]));
      const context = { pool, primary, changes, network, simulated };
      const site: OpeningSite<object> = {
        flags,
        runtime,
        databaseUrl,
        context,
        routes: [],
        explorer: {},
        announced: {},
      };
      for (const feature of FEATURES) await feature.start(site);
      const { api = handle } = site;
      if (!flags.apiOnly) captureConsole(runtime.log);
      const pages = flags.apiOnly ? api : await startExplorer({ ...context, ...site.explorer });
      handle = (request, response) => void (request.url?.startsWith("/api/") ? api : pages)(request, response);
      measureDatabase(monitor.registry, pool);
      obstacle = () => {
        if (!changes.status) return "The database is out of reach.";
        return changes.status.indexed ? undefined : "A bulk load has yet to build its indexes.";
      };
      // Registered last so that it runs first, while everything that a request needs is still there.
      lifetime.onEnd(async () => {
        await sleep((flags.drainSeconds ?? 0) * 1000);
        await http.close();
      });
      const address = `http://${hostAndPort(flags.host, port)}`;
      const announced = { url: address, ...site.announced, metricsPort: monitor.port };
      console.log(flags.json ? JSON.stringify(announced) : `The explorer is at ${address}`);
    },
  };
}

/** Next bundles its own copy of our packages, so the pages get their database through a global. */
async function startExplorer(context: object): Promise<RequestListener> {
  // Next has no way for a page to be drawn on the server and still answer 404.
  const responses = new AsyncLocalStorage<ServerResponse>();
  const setStatus = (statusCode: number): void => void Object.assign(responses.getStore() ?? {}, { statusCode });
  Object.assign(globalThis, { [Symbol.for("assay.explorer")]: { ...context, setStatus } });
  Object.assign(process.env, { NEXT_TELEMETRY_DISABLED: "1", NODE_ENV: "production" });
  const { default: next } = await import("next");
  // Next listens for upgrades on whichever server it finds, so it is given one that nobody connects to.
  const app = next({ dev: false, httpServer: createServer(), dir: join(packageRoot(), "apps/web"), quiet: true });
  // Even when quiet, it reports on reading its configuration, which would spoil the one document of --json.
  const { log } = console;
  console.log = () => {};
  await app.prepare().finally(() => Object.assign(console, { log }));
  const handle = app.getRequestHandler();
  return (request, response) => void responses.run(response, () => handle(request, response));
}
