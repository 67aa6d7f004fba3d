/** Brings a checkout's dependencies and build up to date, doing only what has changed. All output goes to standard error. */
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { buildKernel, COMPILER } from "../packages/kernel/build.js";
import { NODE_BUNDLE } from "./bundle.js";

export const root = dirname(dirname(fileURLToPath(import.meta.url)));

/**
 * Exits if the command fails.
 * @param {string} command
 * @param {string[]} args
 * @returns {void}
 */
function run(command, args) {
  const env = { ...process.env, NEXT_TELEMETRY_DISABLED: "1" };
  const shell = process.platform === "win32" && command === "npm";
  const { status } = spawnSync(command, args, { cwd: root, env, shell, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

/**
 * @param {string} path
 * @returns {string[]}
 */
function sourcesUnder(path) {
  return readdirSync(join(root, path), { withFileTypes: true })
    .filter(({ name }) => !/^(\.|node_modules$|dist$|next-env)|\.test\.|\.tsbuildinfo$/.test(name))
    .flatMap((entry) => (entry.isDirectory() ? sourcesUnder(join(path, entry.name)) : [join(path, entry.name)]));
}

/**
 * Runs `make` unless `stamp` shows that it last ran on these very files.
 * @param {string} stamp
 * @param {string[]} files
 * @param {() => unknown} make
 * @returns {Promise<void>}
 */
async function unlessFresh(stamp, files, make) {
  const hash = createHash("sha256");
  for (const file of files) hash.update(file).update(readFileSync(join(root, file)));
  const digest = hash.digest("hex");
  const path = resolve(root, stamp);
  if (existsSync(path) && readFileSync(path, "utf8") === digest) return;
  rmSync(path, { force: true });
  await make();
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, digest);
}

/** @returns {void} */
function installIfNeeded() {
  /** @type {(file: string) => Record<string, { version?: string; optional?: boolean }>} */
  const packagesOf = (file) =>
    existsSync(join(root, file)) ? JSON.parse(readFileSync(join(root, file), "utf8")).packages : {};
  const installed = packagesOf("node_modules/.package-lock.json");
  const wanted = Object.entries(packagesOf("package-lock.json"));
  if (wanted.every(([path, { version, optional }]) => !path || optional || installed[path]?.version === version))
    return;
  console.error("Installing dependencies…");
  run("npm", ["ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund"]);
}

/** @returns {Promise<void>} */
async function bundle() {
  const { build } = await import("esbuild");
  rmSync(join(root, "dist/chunks"), { recursive: true, force: true });
  await build({
    ...NODE_BUNDLE,
    absWorkingDir: root,
    entryPoints: {
      "audit-worker": "apps/cli/src/audit/audit-worker.ts",
      assay: "apps/cli/src/main.ts",
      "export-worker": "packages/export/src/run-worker.ts",
      "script-worker": "apps/indexer/src/scripts/script-worker.ts",
    },
    outdir: "dist",
    chunkNames: "chunks/[name]-[hash]",
    splitting: true,
  });
}

/**
 * What `@assay/core` and `assay` export: a module and its declarations for each of core's files.
 * @returns {void}
 */
function compileLibrary() {
  for (const folder of ["packages/core/dist", "dist/lib"]) rmSync(join(root, folder), { recursive: true, force: true });
  run(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "packages/core/tsconfig.build.json"]);
  cpSync(join(root, "packages/core/dist"), join(root, "dist/lib"), { recursive: true });
  // The light client's Node parts live outside core, which has no I/O. In the package they are `assay/spv/node`.
  run(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "packages/spv-node/tsconfig.build.json"]);
  for (const file of sourcesUnder("dist/lib/spv/node").map((path) => join(root, path))) {
    writeFileSync(file, readFileSync(file, "utf8").replace(/"@assay\/core\/([^"]+)"/g, '"../../$1.js"'));
  }
}

/**
 * The signature kernel is optional, so a failure is only reported. If it was for lack of a compiler, the kernel is
 * built as soon as there is one.
 * @param {string} folder
 * @returns {Promise<void>}
 */
export async function prepareKernel(folder) {
  if (process.platform === "win32") return;
  const [stamp, noCompiler] = [resolve(root, folder, ".kernel-stamp"), resolve(root, folder, ".no-compiler")];
  if (existsSync(noCompiler) && !spawnSync(COMPILER, ["--version"]).error) {
    for (const file of [stamp, noCompiler]) rmSync(file, { force: true });
  }
  await unlessFresh(stamp, ["packages/kernel/build.js", ...sourcesUnder("packages/kernel/c")], () => {
    try {
      buildKernel(resolve(root, folder));
    } catch (error) {
      const { code, message } = /** @type {NodeJS.ErrnoException} */ (error);
      if (code === "ENOENT") writeFileSync(noCompiler, "");
      console.error(
        `Going on without the signature kernel: ${code === "ENOENT" ? "there is no C compiler." : message}`,
      );
    }
  });
}

/**
 * @param {{ web: boolean; library?: boolean }} needs
 * @returns {Promise<void>}
 */
export async function prepareCheckout({ web, library = false }) {
  installIfNeeded();
  const shared = ["package-lock.json", "scripts/checkout.js", ...sourcesUnder("packages")];
  const apps = sourcesUnder("apps");
  /** @type {(file: string) => boolean} */
  const isWeb = (file) => file.startsWith(join("apps", "web"));
  await unlessFresh("dist/.stamp", [...shared, ...apps.filter((file) => !isWeb(file))], bundle);
  await prepareKernel("dist");
  if (library) await unlessFresh("dist/lib/.stamp", shared, compileLibrary);
  if (!web) return;
  await unlessFresh("apps/web/.next/assay-stamp", [...shared, ...apps.filter(isWeb)], () => {
    console.error("Building the explorer…");
    run(process.execPath, ["node_modules/next/dist/bin/next", "build", "apps/web"]);
  });
}
