import type { Metadata } from "next";
import type { ReactNode } from "react";
import { PageHead } from "../../components/ui.tsx";
import { Routes } from "./routes.tsx";

export const metadata: Metadata = {
  title: "API reference",
  description: "Esplora's REST API, with proofs, batches and events.",
};

const DOCUMENT = "/api/v1/openapi.json";

export default function ReferencePage(): ReactNode {
  return (
    <>
      <PageHead
        title="API reference"
        actions={
          <a className="button" href={DOCUMENT}>
            OpenAPI document
          </a>
        }
      >
        A wallet or library that speaks Esplora's API can use this server's <code>/api</code>. Assay's own routes are
        under <code>/api/v1</code>. Amounts are in satoshis.
      </PageHead>
      <Routes url={DOCUMENT} />
    </>
  );
}
