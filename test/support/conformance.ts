import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { gunzipSync } from "node:zlib";

export const conformanceDir = resolve(
  process.env.ASSAY_CONFORMANCE ?? fileURLToPath(new URL("../../../shared/conformance", import.meta.url)),
);

/** Guard suites with `describe.skipIf(!hasConformance)`, and read the data inside tests or hooks. */
export const hasConformance = existsSync(join(conformanceDir, "README.md"));

export const conformancePath = (name) => join(conformanceDir, name);

export function conformanceBytes(name) {
  const bytes = readFileSync(conformancePath(name));
  return name.endsWith(".gz") ? gunzipSync(bytes) : bytes;
}

export const conformanceJson = (name) => JSON.parse(conformanceBytes(name).toString());

export const conformanceLines = (name) =>
  conformanceBytes(name)
    .toString()
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
