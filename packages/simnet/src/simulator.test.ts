import { rejectCodeOf } from "@assay/core";
import { expect, test } from "vitest";
import { createChain, feed } from "../../../test/support/database.ts";
import { FAULTS, mineInvalid, Simulator } from "./index.ts";

test("the same seed gives the same chain, and another seed another", () => {
  const tip = (seed) => new Simulator({ seed }).mineMany(103, 10).at(-1).block.header.hash;
  expect(tip(7)).toBe(tip(7));
  expect(tip(7)).not.toBe(tip(8));
});

test("its blocks, forks and fee bumps are valid, and each fault is rejected with its code", async () => {
  await using db = await createChain();
  const sim = new Simulator();
  await feed(db.chain, sim.mineMany(115, 60));
  const abandoned = sim.rewind(3);
  expect(sim.resubmit(abandoned[0].payments)).toHaveLength(60);
  sim.bumpFee(sim.pay(), 500);
  await feed(db.chain, sim.mineMany(4, 20));
  expect(db.chain.tip.hash).toBe(sim.tip.block.header.hash);

  for (const [fault, code] of Object.entries(FAULTS)) {
    expect([fault, rejectCodeOf(await db.chain.submit(mineInvalid(sim, fault).block.raw))]).toEqual([fault, code]);
  }
  expect(await db.chain.submit(sim.mine(5).block.raw)).toBe("accepted");
});
