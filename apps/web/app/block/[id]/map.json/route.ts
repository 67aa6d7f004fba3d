import { blockWeightsAndFees } from "@assay/db/read/listings";
import { readPage } from "../../../../lib/context.ts";
import { findBlock } from "../../../../lib/find-block.ts";

/** What the treemap draws. */
export async function GET(_: Request, { params }: { params: Promise<{ id: string }> }): Promise<Response> {
  const { id } = await params;
  return readPage(async (sql, { indexed }) => {
    const block = indexed && (await findBlock(sql, id));
    return block
      ? Response.json(await blockWeightsAndFees(sql, block.height))
      : new Response("No such block.", { status: 404 });
  });
}
