/** Prints how long the largest pages take beside small ones. It judges no time: run it on a quiet machine and read. */
import { expect, test } from "vitest";
import { mineGiants } from "./giants.ts";
import { startSite } from "./site.ts";

const WARM_UP = 30;
const ROUNDS = 61;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

test("the time and size of small and large pages", async () => {
  const site = await startSite();
  try {
    const { blocks, pages } = mineGiants(site.sim, 100_000);
    await site.connect(blocks);
    await site.pool`analyze`;
    const table = {};
    for (const [name, paths] of Object.entries(pages)) {
      const [times, sizes] = [[[], []], []];
      for (let round = 0; round < WARM_UP + ROUNDS; round++) {
        for (const [i, path] of paths.entries()) {
          const start = performance.now();
          const response = await site.get(path, { headers: { "accept-encoding": "identity" } });
          sizes[i] = (await response.arrayBuffer()).byteLength;
          if (round >= WARM_UP) times[i].push(performance.now() - start);
          expect(response.status).toBe(200);
        }
      }
      const [small, large] = times.map(median);
      table[name] = {
        "small ms": +small.toFixed(1),
        "large ms": +large.toFixed(1),
        ratio: +(large / small).toFixed(2),
        "large kB": Math.round(sizes[1] / 1000),
      };
    }
    console.table(table);
  } finally {
    await site.close();
  }
});
