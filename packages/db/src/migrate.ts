import { join } from "node:path";
import { UserError } from "@assay/core";
import { createPool, describeUrl, errorCode } from "./connection.ts";
import { packageRoot } from "./package-root.ts";

/** Brings the tables up to date, in one transaction. The caller holds the writer's lock. */
export async function applyMigrations(url: string): Promise<void> {
  // Only a writer needs Drizzle, which is slow to load.
  const [{ drizzle }, { migrate }] = await Promise.all([
    import("drizzle-orm/postgres-js"),
    import("drizzle-orm/postgres-js/migrator"),
  ]);
  // Drizzle changes its client's type parsers, so it gets one of its own.
  const pool = createPool(url, { connections: 1 });
  try {
    await migrate(drizzle(pool), { migrationsFolder: join(packageRoot(), "packages/db/migrations") });
  } catch (error) {
    const problem = MIGRATION_PROBLEMS[errorCode(error)];
    throw problem
      ? new UserError(`Cannot create Assay's tables in ${describeUrl(url)}: ${problem}`, { cause: error })
      : error;
  } finally {
    await pool.end();
  }
}

const MIGRATION_PROBLEMS: Readonly<Record<string, string>> = {
  "42501": "the user lacks the right. Make it the database's owner.",
  "42P07": "it has other tables with the same names. Give Assay an empty database.",
  "25006": "it is read-only. Point the indexer at the primary.",
};
