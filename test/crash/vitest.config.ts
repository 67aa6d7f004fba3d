import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import base from "../../vitest.config.ts";

export default defineConfig({
  ...base,
  root: fileURLToPath(new URL("../..", import.meta.url)),
  test: {
    ...base.test,
    include: ["test/crash/*.test.ts"],
    env: { ASSAY_CRASH_KILLS: process.env.ASSAY_CRASH_KILLS ?? "200" },
    testTimeout: 1_200_000,
    reporters: "verbose",
  },
});
