import { NETWORKS, UserError } from "@assay/core";
import { Simulator } from "@assay/simnet";
import type { Register } from "../command.ts";
import { databaseUrl, openChain } from "../database.ts";
import { type IndexerFlags, withIndexerFlags } from "../options.ts";
import { reserveSite, type ServeFlags, withServeFlags } from "../serving.ts";

export const registerStart: Register = (program, runtime) => {
  withServeFlags(withIndexerFlags(program.command("start")))
    .description("index a simulated chain and serve it")
    .action(async (flags: IndexerFlags & ServeFlags) => {
      const { lifetime } = runtime;
      const site = await reserveSite(flags, runtime);
      const url = await databaseUrl(flags, lifetime, "demo");
      const chain = await openChain(url, flags, lifetime, (stored) => {
        if (!stored || stored.simulated) return { network: NETWORKS.regtest, simulated: true };
        throw new UserError(
          `This database is ${stored.network.name}, not the demo's. Use "assay serve", or another --data-dir.`,
        );
      });
      for (const { block } of new Simulator().mineMany(140, 40)) {
        chain.offer(chain.acceptHeader(block.header), { load: async () => block.raw });
      }
      await chain.activate();
      await site.open(url);
      await lifetime.stopped();
    });
};
