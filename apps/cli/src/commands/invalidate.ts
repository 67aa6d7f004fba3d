import { type BlockHash, parseBlockHash } from "@assay/core";
import { WriterBusyError } from "@assay/db";
import { isIndexerRunning, requestVerdict } from "@assay/db/requests";
import { summarize } from "@assay/indexer/summaries/summary-keeper";
import type { Register, Runtime } from "@assay/program/command";
import { openReader, requireIdentity } from "@assay/program/database";
import { parsedBy } from "@assay/program/options";
import { formatCount, printJson } from "@assay/program/output";
import { type IndexerFlags, withIndexerFlags } from "../indexing/indexer-options.ts";
import { openChain } from "../indexing/open-chain.ts";

const COMMANDS = [
  ["invalidate", "treat a block and its descendants as invalid, and leave them"],
  ["reconsider", "lift the invalid mark from a block, its descendants and its ancestors"],
] as const;

/** Through the running sync, if there is one, since it holds the writer's lock. */
async function giveVerdict(
  verdict: "invalidate" | "reconsider",
  hash: BlockHash,
  flags: IndexerFlags,
  { lifetime, log }: Runtime,
): Promise<{ height: number; tip: BlockHash }> {
  const { pool, url } = await openReader(flags, lifetime);
  if (await isIndexerRunning(pool)) return requestVerdict(pool, verdict, hash, lifetime.signal);
  try {
    const chain = await openChain(url, flags, lifetime, (stored) => requireIdentity(stored, flags));
    await chain[verdict](hash);
    await summarize(chain.store, log, lifetime.signal);
    return { height: chain.tip.height, tip: chain.tip.hash };
  } catch (error) {
    // A sync takes the lock some time before it is ready for requests.
    if (!(error instanceof WriterBusyError && (await isIndexerRunning(pool)))) throw error;
    return requestVerdict(pool, verdict, hash, lifetime.signal);
  }
}

export const registerInvalidate: Register = (program, runtime) => {
  for (const [name, description] of COMMANDS) {
    withIndexerFlags(program.command(name))
      .description(description)
      .argument("<hash>", "the block's hash", parsedBy(parseBlockHash))
      .action(async (hash: BlockHash, flags: IndexerFlags) => {
        const { height, tip } = await giveVerdict(name, hash, flags, runtime);
        if (flags.json) printJson({ height, tip });
        else console.log(`The tip is block ${formatCount(height)}, ${tip}.`);
      });
  }
};
