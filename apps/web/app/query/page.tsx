import "./query.css";
import { readCatalog } from "@assay/db/analytics/catalog";
import type { ConsoleLimits } from "@assay/db/analytics/console";
import { EXAMPLES } from "@assay/db/analytics/examples";
import type { Metadata } from "next";
import { headers } from "next/headers";
import type { ReactNode } from "react";
import { Card, Empty, NotIndexed, PageHead } from "../../components/ui.tsx";
import { explorer, readPage } from "../../lib/context.ts";
import { count } from "../../lib/format.ts";
import { Workbench } from "./workbench.tsx";

export const metadata: Metadata = { title: "SQL" };

export default async function Page(): Promise<ReactNode> {
  const limits = explorer<{ sqlConsole?: ConsoleLimits }>().sqlConsole;
  if (!limits) {
    return (
      <>
        <PageHead title="SQL" />
        <Card>
          <Empty title="Queries are off on this server">
            Its operator can turn them on with <code>--sql-console</code>.
          </Empty>
        </Card>
      </>
    );
  }
  const { catalog, status } = await readPage(async (sql, status) => ({ catalog: await readCatalog(sql), status }));
  if (!status.indexed) return <NotIndexed status={status} />;
  return (
    <>
      <PageHead title="SQL">
        PostgreSQL on the validated chain. A query may run for {limits.milliseconds / 1000} s and return{" "}
        {count(limits.rows)} rows. Amounts are in sat.
      </PageHead>
      <Workbench catalog={catalog} examples={EXAMPLES} nonce={(await headers()).get("x-nonce") ?? ""} />
    </>
  );
}
