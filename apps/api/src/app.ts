import { DecodeError, displayHash, parseTxid } from "@assay/core";
import { proofBundleJson } from "@assay/core/proof/bundle";
import { merkleProofByTxid, proofBundle } from "@assay/db/read";
import { Hono } from "hono";
import type { ApiContext } from "./context.ts";

export function createApi({ pool }: ApiContext): Hono {
  const app = new Hono().basePath("/api");
  app.get("/tx/:txid/merkle-proof", async (c) => {
    const proof = await merkleProofByTxid(pool, parseTxid(c.req.param("txid")));
    if (!proof) return c.text("Transaction not found or is unconfirmed", 404);
    return c.json({ block_height: proof.height, merkle: proof.branch.map(displayHash), pos: proof.index });
  });
  app.get("/v1/tx/:txid/proof", async (c) => {
    const bundle = await proofBundle(pool, parseTxid(c.req.param("txid")));
    return bundle ? c.json(proofBundleJson(bundle)) : c.text("Transaction not found or is unconfirmed", 404);
  });
  app.onError((error, c) => {
    if (error instanceof DecodeError) return c.text(error.message, 400);
    throw error;
  });
  return app;
}
