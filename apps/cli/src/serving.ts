/** Puts the API and the explorer on one port. */
import { createServer, type RequestListener, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { UserError } from "@assay/core";
import { enableNativeCrypto } from "@assay/core/native";
import { ChangeFeed, errorCode, openPool, packageRoot } from "@assay/db";
import type { Command } from "commander";
import type { Runtime } from "./command.ts";
import { openReader } from "./database.ts";
import { flag, wholeNumber } from "./options.ts";
import { apiFeature } from "./site/api.ts";
import { electrumFeature } from "./site/electrum.ts";
import type { OpeningSite, ServeFlags, SiteFeature } from "./site/feature.ts";
import { pricingFeature } from "./site/pricing.ts";
import { sqlConsoleFeature } from "./site/sql-console.ts";

export type { ServeFlags };

/** The API comes last, since it mounts the routes of the others. */
const FEATURES = [electrumFeature, sqlConsoleFeature, pricingFeature, apiFeature] as SiteFeature[];

export function withServeFlags(command: Command): Command {
  command
    .addOption(flag("--host <address>", "the address to listen on").default("127.0.0.1"))
    .addOption(
      flag("--port <port>", "for the explorer and /api; 0 picks a free one")
        .argParser(wholeNumber(0, 65_535))
        .default(3000),
    )
    .addOption(flag("--api-only", "leave the explorer's pages out"))
    .addOption(flag("--primary-url <url>", "on a standby: the primary, through which broadcasts reach the indexer"));
  for (const feature of FEATURES) feature.addFlags(command);
  return command;
}

function listen(server: Server, host: string, port: number): Promise<number> {
  return new Promise((resolve, reject) => {
    server.once("error", (cause) => {
      const code = errorCode(cause);
      const message =
        code === "EADDRINUSE"
          ? `Port ${port} is in use. Stop what is using it, or choose another with --port.`
          : `Cannot listen on ${host}:${port} (${code}). Choose another --host or --port.`;
      reject(new UserError(message, { cause }));
    });
    server.listen(port, host, () => resolve((server.address() as AddressInfo).port));
  });
}

export interface Site {
  /** Starts answering from the database, and prints the explorer's address. */
  open(url?: string): Promise<void>;
}

/** Takes the ports first, so that a clash is reported before any slow work. Until `open`, requests get 503. */
export async function reserveSite(flags: ServeFlags, runtime: Runtime): Promise<Site> {
  const { lifetime } = runtime;
  let handle: RequestListener = (_, response) =>
    response.writeHead(503, { "retry-after": "2" }).end("Assay is starting.");
  const server = createServer((request, response) => handle(request, response));
  const port = await listen(server, flags.host, flags.port);
  const close = (): void => void server.close().closeAllConnections();
  lifetime.onEnd(close);

  return {
    async open(url) {
      enableNativeCrypto();
      const { pool, network, simulated, url: databaseUrl } = await openReader(flags, lifetime, { url });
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
      const pages = flags.apiOnly ? api : await startExplorer({ ...context, ...site.explorer });
      handle = (request, response) => void (request.url?.startsWith("/api/") ? api : pages)(request, response);
      lifetime.onEnd(close);
      const address = `http://${flags.host.includes(":") ? `[${flags.host}]` : flags.host}:${port}`;
      console.log(flags.json ? JSON.stringify({ url: address, ...site.announced }) : `The explorer is at ${address}`);
    },
  };
}

/** Next bundles its own copy of our packages, so the pages get their database through a global. */
async function startExplorer(context: object): Promise<RequestListener> {
  Object.assign(globalThis, { [Symbol.for("assay.explorer")]: context });
  Object.assign(process.env, { NEXT_TELEMETRY_DISABLED: "1", NODE_ENV: "production" });
  const { default: next } = await import("next");
  const app = next({ dev: false, dir: join(packageRoot(), "apps/web"), quiet: true });
  await app.prepare();
  return app.getRequestHandler();
}
