import { ChainCoin } from "@assay/core";
import { Random } from "@assay/simnet";
import { expect, test } from "vitest";
import { BYTES_PER_COIN, CoinCache } from "./coin-cache.ts";

function coins(count) {
  const random = new Random(5);
  const hashes = Array.from({ length: count / 20 }, () => random.bytes(32));
  const script = random.bytes(34);
  return Array.from({ length: count }, (_, n) => ({
    prevHash: hashes[Math.floor(n / 20)],
    prevIndex: n % 20,
    coin: new ChainCoin(n + 1, n * 1000, script.subarray(0, n % 35)),
  }));
}

test("a full cache stays within its bytes, keeps the young coins and never gives a wrong one", () => {
  const cache = new CoinCache(1000 * BYTES_PER_COIN);
  const all = coins(10_000);
  for (const each of all) cache.add(each, each.coin);
  const kept = all.filter((each) => cache.get(each));
  expect(kept).toHaveLength(1000);
  expect(kept.map((each) => cache.get(each))).toEqual(kept.map(({ coin }) => coin));
  expect(kept).toEqual(expect.arrayContaining(all.slice(-20)));
  for (const each of kept) cache.delete(each);
  expect(all.filter((each) => cache.get(each))).toEqual([]);
});

test("growing keeps the coins and brings back no deleted one", () => {
  const cache = new CoinCache(530_000 * BYTES_PER_COIN);
  const all = coins(40_000);
  for (const [n, each] of all.entries()) {
    cache.add(each, each.coin);
    if (n % 100 === 0) cache.delete(each);
  }
  const found = all.map((each) => cache.get(each));
  expect(found.filter((coin, n) => coin && (n % 100 === 0 || coin.value !== n * 1000))).toEqual([]);
  // A few are evicted where more than eight share a set.
  expect(found.filter(Boolean).length).toBeGreaterThan(39_000);
});
