import { displayHash, isHash, merklePath, parseTxid, verifyMerkleBranch } from "@assay/core";
import { merkleProofByTxid } from "@assay/db/read";
import { notFound } from "next/navigation";
import type { ReactNode } from "react";
import { explorer } from "../../../../lib/context.ts";

export default async function ProofPage({ params }: { params: Promise<{ txid: string }> }): Promise<ReactNode> {
  const { txid } = await params;
  const { leaf, index, branch, header } =
    (isHash(txid) && (await merkleProofByTxid(explorer().pool, parseTxid(txid)))) || notFound();
  return (
    <>
      <h1>{verifyMerkleBranch(leaf, index, branch, header.merkleRoot) ? "The proof verifies" : "The proof fails"}</h1>
      <pre>{merklePath(leaf, index, branch).map(displayHash).join("\n")}</pre>
    </>
  );
}
