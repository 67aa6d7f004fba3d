import { expect, test } from "vitest";
import { BLOCK_VSIZE } from "./backlog.ts";
import { Demo } from "./demo.ts";

test("the full demo's rush never stalls for want of coins, and leaves a backlog of several blocks", () => {
  const demo = new Demo("full");
  for (let act = demo.acts.shift(); act; act = demo.acts.shift()) act();
  const lastHour = demo.samples.slice(-60).map(({ vsize }) => vsize);
  expect(lastHour.filter((vsize, minute) => vsize === lastHour[minute - 1])).toEqual([]);
  expect(demo.node.mempool.vsize).toBeGreaterThan(4 * BLOCK_VSIZE);
});
