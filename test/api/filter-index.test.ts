import { blockFilters, lastFilterHeader } from "@assay/db/read/filters";
import { Simulator } from "@assay/simnet";
import { expect, test } from "vitest";
import { createChain, createDatabase, feed, openChain, tableDigests } from "../support/database.ts";

test("an index that missed a reorg is not served, and catches up to equal one built in a bulk load", async () => {
  const sim = new Simulator();
  await using db = await createDatabase();
  const extend = async (blocks, indexFilters) => {
    const chain = await openChain(db.url, { indexFilters });
    await feed(chain, blocks).finally(() => chain.close());
  };
  await extend(sim.mineMany(103, 3), true);
  sim.rewind(2);
  const branch = sim.mineMany(3, 3);
  await extend(branch, false);
  expect(await lastFilterHeader(db.pool)).toMatchObject({ height: 101 });
  expect(await blockFilters(db.pool, 102, 1)).toMatchObject([
    { blockHash: branch[0].block.header.hash, header: undefined },
  ]);
  await extend([], true);

  await using fresh = await createChain({ indexFilters: true });
  await fresh.chain.store.beginBulkLoad();
  await feed(fresh.chain, sim.chain());
  expect(await lastFilterHeader(db.pool)).toMatchObject({ height: 104 });
  expect(await tableDigests(db.pool, ["block_filters"])).toEqual(await tableDigests(fresh.pool, ["block_filters"]));
});
