/** Compiles the kernel with the system's C compiler. It downloads nothing. */
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const SOURCES = join(dirname(fileURLToPath(import.meta.url)), "c");
export const COMPILER = process.env.CC || "cc";
/** Vectors are read as words, and passed only between functions of one build. */
export const COMMON_FLAGS = ["-std=gnu11", "-O2", "-Wall", "-Wextra", "-Wno-psabi", "-fno-strict-aliasing"];

/** @type {Readonly<Record<string, readonly string[]>>} */
export const BUILD_FLAGS = {
  portable: ["-DLANES_PORTABLE"],
  ...(process.arch === "x64" && {
    ifma: ["-DLANES_IFMA", "-mavx512f", "-mavx512ifma"],
    fma: ["-DLANES_FMA", "-mavx2", "-mfma", "-frounding-math"],
  }),
};

/**
 * Writes the addon into `folder`. Throws if there is no compiler, or it fails, and then leaves no addon of older sources.
 * @param {string} folder
 * @returns {void}
 */
export function buildKernel(folder) {
  const { include_dir: headers } = createRequire(import.meta.url)("node-api-headers");
  mkdirSync(folder, { recursive: true });
  const addon = join(folder, `kernel-${process.platform}-${process.arch}.node`);
  const scratch = mkdtempSync(join(folder, ".kernel-"));
  /** @type {(...args: string[]) => unknown} */
  const compile = (...args) =>
    execFileSync(COMPILER, [...COMMON_FLAGS, "-fPIC", "-fvisibility=hidden", ...args], { cwd: scratch, stdio: "pipe" });
  try {
    const objects = Object.entries(BUILD_FLAGS).map(([name, flags]) => {
      compile(...flags, `-DKERNEL_NAME=kernel_${name}`, "-c", join(SOURCES, "verify.c"), "-o", `${name}.o`);
      return `${name}.o`;
    });
    const linking = process.platform === "darwin" ? ["-undefined", "dynamic_lookup"] : [];
    compile("-shared", ...linking, "-I", headers, join(SOURCES, "addon.c"), ...objects, "-o", "kernel.node");
    renameSync(join(scratch, "kernel.node"), addon);
  } catch (error) {
    rmSync(addon, { force: true });
    throw error;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
