import { type BlockHash, parseBlockHash } from "@assay/core";
import type { Register } from "../command.ts";
import { databaseUrl, openChain, requireIdentity } from "../database.ts";
import { type IndexerFlags, parsedBy, withIndexerFlags } from "../options.ts";
import { formatCount, printJson } from "../output.ts";

const COMMANDS = [
  ["invalidate", "treat a block and its descendants as invalid, and leave them"],
  ["reconsider", "lift the invalid mark from a block, its descendants and its ancestors"],
] as const;

export const registerInvalidate: Register = (program, { lifetime }) => {
  for (const [name, description] of COMMANDS) {
    withIndexerFlags(program.command(name))
      .description(description)
      .argument("<hash>", "the block's hash", parsedBy(parseBlockHash))
      .action(async (hash: BlockHash, flags: IndexerFlags) => {
        const chain = await openChain(await databaseUrl(flags, lifetime), flags, lifetime, (stored) =>
          requireIdentity(stored, flags),
        );
        await chain[name](hash);
        lifetime.signal.throwIfAborted();
        const { height, hash: tip } = chain.tip;
        if (flags.json) printJson({ height, tip });
        else console.log(`The tip is block ${formatCount(height)}, ${tip}.`);
      });
  }
};
