import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createPool, joinEmbeddedServer } from "@assay/db";
import { prepareCheckout } from "../../scripts/checkout.js";
import { conformanceDir, hasConformance } from "./conformance.ts";
import { startSystemPostgres } from "./system-postgres.ts";

/**
 * One Postgres serves the whole run: the embedded one, the one that ASSAY_TEST_DATABASE_URL names, or for
 * `npm run test:postgres` a new one from the system's binaries.
 */
export default async function setup(project) {
  if (!hasConformance) {
    if (process.env.ASSAY_REQUIRE_CONFORMANCE) throw new Error(`No conformance data at ${conformanceDir}.`);
    console.warn(
      `No conformance data at ${conformanceDir}, so those suites are skipped. Set ASSAY_CONFORMANCE to run them.`,
    );
  }
  await prepareCheckout({ web: false });
  if (process.env.ASSAY_TEST_DATABASE_URL) return project.provide("serverUrl", process.env.ASSAY_TEST_DATABASE_URL);
  if (process.env.ASSAY_TEST_SYSTEM_POSTGRES) {
    const postgres = await startSystemPostgres();
    project.provide("serverUrl", postgres.url);
    return postgres.close;
  }

  const dataDir = mkdtempSync(join(tmpdir(), "assay-test-"));
  const server = await joinEmbeddedServer(dataDir);
  // Tests that kill Postgres start their own. This one need not survive a power cut.
  const pool = createPool(server.url);
  await pool`alter system set fsync = off`;
  await pool`select pg_reload_conf()`;
  await pool.end();
  project.provide("serverUrl", server.url);
  return async () => {
    await server.release();
    rmSync(dataDir, { recursive: true, force: true });
  };
}
