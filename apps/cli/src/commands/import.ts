import { basename } from "node:path";
import { UserError } from "@assay/core";
import { type ChainStore, type Identity, openPool, readIdentity } from "@assay/db";
import {
  beginAtSnapshot,
  type Chain,
  describeSignatures,
  headersInFiles,
  type ImportResult,
  importFiles,
  type Survey,
  surveyFiles,
} from "@assay/indexer";
import { summarize } from "@assay/indexer/summaries/summary-keeper";
import { EXIT_REJECTED, type Register, type Runtime } from "@assay/program/command";
import { checkFlagsAgainst, databaseUrl, flaggedNetwork } from "@assay/program/database";
import { formatCount, printJson } from "@assay/program/output";
import { watchAssumption } from "../indexing/assumption.ts";
import { type IndexerFlags, withIndexerFlags } from "../indexing/indexer-options.ts";
import { openChain } from "../indexing/open-chain.ts";
import { Progress } from "../indexing/progress.ts";
import { checkRequest, type SnapshotFlags, snapshotRequest, withSnapshotFlags } from "../indexing/snapshot-options.ts";

type ImportFlags = IndexerFlags & SnapshotFlags;

export const registerImport: Register = (program, runtime) => {
  withSnapshotFlags(withIndexerFlags(program.command("import")), { node: false })
    .summary("validate and index blk files")
    .description(
      "Validate and index Bitcoin Core's blk files or blocks folders, XORed or plain, in any order.\n" +
        "Exits with 0, or 3 if a block was rejected, or 1 on an error. It is safe to stop and run again.",
    )
    .argument("<path...>", "blk files, or folders of them")
    .action(async (paths: string[], flags: ImportFlags) => {
      const result = await runImport(paths, flags, runtime);
      if (flags.json)
        printJson({
          height: result.height,
          tip: result.tip,
          rejected: result.rejected,
          unconnected: result.unconnected,
          ...(result.damaged.length > 0 && { damaged: result.damaged }),
        });
      else console.log(describe(result));
      if (result.rejected.length > 0) process.exitCode = EXIT_REJECTED;
    });
};

/** A custom signet's files can be recognized only by its challenge, which its database remembers. */
async function survey(paths: string[], flags: IndexerFlags, { lifetime }: Runtime): Promise<Survey> {
  try {
    return surveyFiles(paths, flaggedNetwork(flags));
  } catch (error) {
    const url = await databaseUrl(flags, lifetime).catch(() => Promise.reject(error));
    const pool = await openPool(url);
    const stored = await readIdentity(pool).finally(() => pool.end());
    if (stored?.network.name !== "signet") throw error;
    return surveyFiles(paths, stored.network);
  }
}

async function runImport(paths: string[], flags: ImportFlags, runtime: Runtime): Promise<ImportResult> {
  const { lifetime, log } = runtime;
  const { files, network, pruned } = await survey(paths, flags, runtime);
  const holds = `${basename(files[0].path)} holds ${network.name} blocks`;
  const wanted = flaggedNetwork(flags);
  if (wanted && wanted.magic !== network.magic) {
    throw new UserError(
      `${holds}, but the flags ask for ${wanted.name === network.name ? "another signet" : wanted.name}. Correct them, or leave them out.`,
    );
  }
  const request = snapshotRequest(flags);
  const choose = async (stored: Identity | undefined): Promise<Identity> => {
    if (!stored) {
      await checkRequest(request, wanted ?? network);
      return { network: wanted ?? network, simulated: false };
    }
    if (stored.simulated || stored.network.magic !== network.magic) {
      const kind = stored.simulated
        ? "the demo's"
        : stored.network.name === network.name
          ? "another signet"
          : stored.network.name;
      throw new UserError(
        `${holds}, but this database is ${kind}. Use another ${flags.databaseUrl ? "--database-url" : "--data-dir"}.`,
      );
    }
    checkFlagsAgainst(stored, flags);
    return stored;
  };
  const progress = new Progress(log);
  lifetime.onEnd(() => progress.clear());
  const scanning = {
    signal: lifetime.signal,
    onScan: (done: number, of: number) => progress.show(done / of, `reading headers, file ${done + 1} of ${of}`),
  };
  const loadSnapshot = (store: ChainStore): Promise<void> =>
    beginAtSnapshot(
      store,
      { request, onProgress: progress.snapshot() },
      {
        log,
        signal: lifetime.signal,
        chain: flags,
        openHeaders: (chain: Chain) => headersInFiles(chain, files, scanning),
      },
    );
  const chain = await openChain(
    await databaseUrl(flags, lifetime, network.name),
    flags,
    lifetime,
    choose,
    loadSnapshot,
  );

  log.info(describeSignatures(flags.signatures, network));
  const result = await importFiles(chain, files, {
    ...scanning,
    onPlan(bytes, height) {
      watchAssumption(chain, flags, log);
      chain.subscribe(progress.loading(bytes, height));
    },
  });
  progress.clear();
  // A database that has the earlier blocks can go on from such a folder.
  if (pruned && result.unconnected > 0) {
    log.warn(
      `${pruned} is pruned: its first blk files are gone, so its blocks do not join this chain. Begin from the node's coins instead: "assay start --rpc-url URL --snapshot node", with an empty database.`,
    );
  }
  await summarize(chain.store, log, lifetime.signal);
  return result;
}

function describe({ height, tip, rejected, unconnected, cutOff, damaged }: ImportResult): string {
  const lines = [`The tip is block ${formatCount(height)}, ${tip}.`];
  for (const { hash, reason } of rejected.slice(0, 20)) {
    lines.push(`Rejected ${hash}: ${reason}`);
    const place = damaged.find((each) => each.hash === hash);
    if (place) lines.push(`${place.path} is damaged in the block at byte ${formatCount(place.offset)}.`);
  }
  if (rejected.length > 20)
    lines.push(`${formatCount(rejected.length - 20)} more were rejected. --json lists them all.`);
  if (unconnected > 0)
    lines.push(
      `Blocks left out because an ancestor is missing: ${formatCount(unconnected)}. Import them again with ${damaged.length > 0 ? "a sound copy of what is damaged" : "the files before them"}.`,
    );
  if (cutOff > 0) lines.push(`Records skipped because they were cut off: ${formatCount(cutOff)}.`);
  return lines.join("\n");
}
