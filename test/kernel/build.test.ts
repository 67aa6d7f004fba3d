import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchDir } from "../support/cli.ts";

const checkout = new URL("../../scripts/checkout.js", import.meta.url);
/** Writes the file that follows -o. */
const COMPILER = '#!/bin/sh\nwhile [ $# -gt 1 ]; do [ "$1" = -o ] && echo new > "$2"; shift; done\n';

test.skipIf(process.platform === "win32")(
  "with no compiler an older kernel is dropped, and one is built once a compiler is installed",
  () => {
    using dir = scratchDir();
    const [CC, addon] = ["cc", `kernel-${process.platform}-${process.arch}.node`].map((name) => join(dir.path, name));
    const script = `await (await import(${JSON.stringify(checkout)})).prepareKernel(${JSON.stringify(dir.path)})`;
    const prepare = () => {
      const options = { env: { ...process.env, CC }, encoding: "utf8" };
      const { status, stderr } = spawnSync(process.execPath, ["--input-type=module", "-e", script], options);
      return [status, stderr, existsSync(addon) && readFileSync(addon, "utf8")];
    };
    writeFileSync(addon, "old");
    expect(prepare()).toEqual([0, "Going on without the signature kernel: there is no C compiler.\n", false]);
    expect(prepare()).toEqual([0, "", false]);
    writeFileSync(CC, COMPILER, { mode: 0o755 });
    expect(prepare()).toEqual([0, "", "new\n"]);
    writeFileSync(addon, "kept");
    expect(prepare()).toEqual([0, "", "kept"]);
  },
);
