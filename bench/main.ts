/** `npm run bench -- [PART…]`. Run it with nothing else busy. It prints ratios from this one run beside their targets. */
import { availableParallelism, cpus } from "node:os";
import { enableNativeCrypto } from "@assay/core/native";
import { readStatus } from "@assay/db";
import { compareArrivals } from "./arrivals.ts";
import { type BenchChain, benchChain } from "./chain.ts";
import { compareCostlyBlocks } from "./costly-blocks.ts";
import { closeDatabases, imported, postgresBuild } from "./database.ts";
import { compareElectrum } from "./electrum.ts";
import { compareExport, compareExportMemory } from "./export.ts";
import { compareSources } from "./following.ts";
import { compareImports, importTime } from "./import.ts";
import { compareKernel } from "./kernel.ts";
import { note, ratio } from "./measure.ts";
import { compareBusyAddress, compareRoutes } from "./serving.ts";
import { compareUndo } from "./undo.ts";

const USUAL_PARTS = ["import", "sources", "arrivals", "undo", "api", "export", "kernel", "costly", "electrum"];
const SCALE_CACHE_MB = 100;

function describe({ transactions, inputs, outputs, bytes }: BenchChain): void {
  const [txs, ins, outs] = [transactions, inputs, outputs].map((count) => count.toLocaleString("en-US"));
  note(`${txs} transactions, ${ins} inputs, ${outs} outputs, ${Math.round(bytes / 1e6)} MB`);
}

/** A chain against the same at ten times the length. It takes minutes and 15 GB of disk, so it runs only when named. */
async function compareScale(): Promise<void> {
  const [small, large] = [100, 1000].map((fullBlocks) => benchChain(fullBlocks, true));
  describe(large);
  const cache = ["--coin-cache", String(SCALE_CACHE_MB)];
  const base = await importTime(small, ["--test-skip-scripts", small.tip, ...cache]);
  const { database, time, memory } = await imported(large, ["--test-skip-scripts", large.tip, ...cache]);
  const { utxoCount } = await readStatus(database.pool);
  note(
    `${time.toFixed(0)} s against ${base.toFixed(1)} s, ${utxoCount.toLocaleString("en-US")} coins, ${Math.round(memory / 2 ** 20)} MB of memory`,
  );
  ratio("Time for each transaction at ten times the chain", time / large.transactions / (base / small.transactions), {
    most: 1.3,
  });
  ratio("Indexer memory, to 700 MB plus the coin cache", memory / 2 ** 20 / (700 + SCALE_CACHE_MB), { most: 1 });
  await compareBusyAddress(database);
  await compareExportMemory(database);
  await compareUndo(large, database.url, true);
  await database.close();
}

const parts = process.argv.length > 2 ? process.argv.slice(2) : USUAL_PARTS;
if (parts.some((part) => ![...USUAL_PARTS, "scale"].includes(part))) {
  console.error(`Name any of these parts: ${USUAL_PARTS.join(", ")}, scale.`);
  process.exit(1);
}
process.on("uncaughtException", async (error) => {
  console.error(error);
  await closeDatabases();
  process.exit(1);
});
enableNativeCrypto();
note(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.versions.node}, ${await postgresBuild()}`);
if (parts.includes("electrum")) await compareElectrum();
if (parts.includes("costly")) await compareCostlyBlocks();
if (parts.every((part) => ["electrum", "costly"].includes(part))) process.exit();
const chain = benchChain(100);
describe(chain);

if (parts.includes("kernel")) await compareKernel(chain);
if (parts.some((part) => ["import", "undo", "api", "export"].includes(part))) {
  const full = await imported(chain);
  note(`import: ${full.time.toFixed(1)} s, ${Math.round(full.memory / 2 ** 20)} MB of memory`);
  // Left to autovacuum and the checkpointer, this work would fall on whatever is measured next.
  await full.database.pool`vacuum`;
  await full.database.pool`checkpoint`;
  if (parts.includes("import")) await compareImports(chain, full);
  if (parts.includes("api")) await compareRoutes(full.database);
  if (parts.includes("export")) await compareExport(full.database);
  if (parts.includes("undo")) await compareUndo(chain, full.database.url, false);
  await full.database.close();
}
if (parts.includes("sources")) await compareSources(chain);
if (parts.includes("arrivals")) await compareArrivals(chain);
if (parts.includes("scale")) await compareScale();
