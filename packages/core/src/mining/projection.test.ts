import fc from "fast-check";
import { expect, test } from "vitest";
import { chunksOf, clustersAmong, effectiveRate, exactRate, improvesDiagram, offerOf } from "./chunks.ts";
import { depthOf, markBefore } from "./depth.ts";
import { childFee, replacementFee } from "./fee-bump.ts";
import { assemble, projectBlocks } from "./projection.ts";
import { MiningQueue, queueKey } from "./queue.ts";
import { meanBlockSeconds, waitingTime } from "./waiting.ts";

const id = (n) => (Math.imul(n + 1, 0x9e3779b1) >>> 0).toString(16).padStart(8, "0").repeat(8);
const entry = (n, feeRate, vsize, ...parents) => {
  return { txid: id(n), fee: feeRate * vsize, weight: vsize * 4, sigops: 0, size: vsize, parents: parents.map(id) };
};
function queueOf(entries) {
  const queue = new MiningQueue();
  queue.update([], entries);
  return queue.chunks();
}
const entriesOf = (most, rates, sizes, oneIn) =>
  fc
    .array(fc.tuple(rates, sizes, fc.array(fc.nat(), { maxLength: 3 })), { minLength: 1, maxLength: most, size: "max" })
    .map((shapes) =>
      shapes.map(([rate, vsize, picks], i) =>
        entry(i, rate, vsize, ...new Set(picks.filter((n) => i > 0 && n % oneIn === 0).map((n) => (n >> 3) % i))),
      ),
    );

test("a child pays for its parent, and a poor child does not ride on a rich one", () => {
  const queue = queueOf([entry(0, 1, 100), entry(1, 8, 100), entry(2, 2, 100, 0), entry(3, 19, 100, 0)]);
  expect(queue.map((chunk) => [chunk.txids, effectiveRate(chunk)])).toEqual([
    [[id(0), id(3)], 10],
    [[id(1)], 8],
    [[id(2)], 2],
  ]);
});

test("each chunk is a smallest of the best-paying sets that a search of all subsets finds", () => {
  const property = fc.property(entriesOf(9, fc.nat(6), fc.integer({ min: 1, max: 3 }), 1), (entries) => {
    let left = entries;
    for (const { members } of chunksOf(entries)) {
      const isClosed = (set) => left.every((e) => set.includes(e) || !set.some((s) => s.parents.includes(e.txid)));
      const sets = Array.from({ length: 2 ** left.length - 1 }, (_, bits) =>
        left.filter((_, i) => ((bits + 1) >> i) & 1),
      );
      const closed = sets.filter(isClosed);
      const best = Math.max(...closed.map((set) => exactRate(offerOf(set))));
      expect([isClosed(members), exactRate(offerOf(members))]).toEqual([true, best]);
      const within = closed.filter((set) => exactRate(offerOf(set)) === best && set.every((e) => members.includes(e)));
      expect(within).toHaveLength(1);
      left = left.filter((each) => !members.includes(each));
    }
    expect(left).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("every transaction is placed once, after its parents, in blocks that fit", () => {
  const property = fc.property(entriesOf(400, fc.nat(500), fc.integer({ min: 60, max: 30_000 }), 7), (entries) => {
    const queue = queueOf(entries.toReversed());
    const blocks = projectBlocks(queue);
    const places = new Map();
    for (const [position, chunk] of queue.entries()) {
      const before = ({ endKey }) => !endKey || Buffer.compare(queueKey(chunk), endKey) < 0;
      const block = blocks.findIndex((each) => before(each) || each.fillers.includes(chunk.txids[0]));
      for (const [i, txid] of chunk.txids.entries()) places.set(txid, block * 1e6 + position * 1e3 + i);
    }
    expect(entries.every(({ txid, parents }) => parents.every((p) => places.get(p) < places.get(txid)))).toBe(true);
    const counts = blocks.map((_, block) => [...places.values()].filter((at) => Math.floor(at / 1e6) === block).length);
    expect(blocks.map(({ count }) => count)).toEqual(counts);
    expect(counts.reduce((sum, count) => sum + count)).toBe(entries.length);
    expect(blocks.slice(0, -1).every(({ weight }) => weight < 3_992_000)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test("signature checks count as size, and fill a block before its weight does", () => {
  const heavy = (n) => ({ ...entry(n, 0, 9300), fee: 100_000, sigops: 15_921 });
  const blocks = projectBlocks(queueOf([0, 1, 2, 3, 4, 5, 6].map(heavy)));
  expect(blocks.map(({ count, maxFeeRate }) => [count, maxFeeRate.toFixed(2)])).toEqual([
    [4, "1.26"],
    [3, "1.26"],
  ]);
});

test("an arrival moves only its own cluster", () => {
  const queue = new MiningQueue();
  const [parent, other] = [entry(0, 1, 100), entry(1, 5, 100)];
  queue.update([], [parent, other]);
  expect(queue.update([], [parent, entry(2, 0.5, 100, 0)]).map(({ txid }) => txid)).toEqual([id(2)]);
  expect(queue.update([id(2)], [parent, entry(3, 21, 100, 0)]).map((each) => each.effectiveRate)).toEqual([11, 11]);
  expect(queue.chunks().flatMap(({ txids }) => txids)).toEqual([id(0), id(3), id(1)]);
  expect(queue.totals).toEqual({ count: 3, vsize: 300, totalFee: 2700 });
});

test("the histogram falls, keeps one rate in one bin, and stays short", () => {
  const entries = [entry(0, 1, 10), entry(1, 5, 40_000), entry(2, 9, 20_000), entry(3, 5, 1000)];
  expect(depthOf(queueOf(entries)).histogram).toEqual([
    [5, 61_000],
    [1, 10],
  ]);
  const queue = queueOf(Array.from({ length: 3000 }, (_, i) => entry(i, 1 + i, 50_000)));
  const { histogram, marks, bands } = depthOf(queue);
  expect(histogram.length).toBeLessThan(110);
  expect(bands.reduce((sum, vsize) => sum + vsize)).toBe(150e6);
  expect([255, 256, 2999].map((i) => markBefore(marks, queueKey(queue[i])).count)).toEqual([0, 256, 2816]);
});

test("the fee advised gets the payment into the block, and a satoshi less does not", () => {
  const floors = { minimum: 0.1, relay: 0.1, incremental: 0.1 };
  const crowd = Array.from({ length: 1200 }, (_, i) => entry(100 + i, 10 + i / 100, i % 2 ? 1900 : 110));
  const openings = projectBlocks(queueOf(crowd))[0].openings;
  const property = fc.property(entriesOf(6, fc.nat(9), fc.integer({ min: 150, max: 900 }), 1), fc.nat(), (all, n) => {
    const [cluster] = clustersAmong(all);
    const own = cluster[n % cluster.length];
    const terms = {
      txid: own.txid,
      cluster: cluster.map((each) => ({ ...each, block: 1 })),
      floors,
      block: 0,
      openings,
    };
    const isMined = (entries) => assemble(queueOf([...crowd, ...entries])).taken.some((c) => c.txids.includes(id(99)));

    const child = (fee) => isMined([...cluster, { ...entry(99, 0, 110), fee, parents: [own.txid] }]);
    const forChild = childFee(terms, { weight: 440, sigops: 0 });
    expect([child(forChild), child(forChild - 1)]).toEqual([true, false]);

    const losers = new Set([own.txid]);
    for (const each of all) if (each.parents.some((parent) => losers.has(parent))) losers.add(each.txid);
    const evicted = offerOf(cluster.filter(({ txid }) => losers.has(txid))).fee;
    const replaces = (fee) => {
      const after = [...cluster.filter(({ txid }) => !losers.has(txid)), { ...own, txid: id(99), fee }];
      return fee >= evicted + own.weight / 40 && improvesDiagram(chunksOf(cluster), chunksOf(after)) && isMined(after);
    };
    const forReplacement = replacementFee(terms, own);
    expect([replaces(forReplacement), replaces(forReplacement - 1)]).toEqual([true, false]);
  });
  fc.assert(property, { seed: 2, numRuns: 15 });
});

test("a full cluster takes no child, and a version 3 child must outbid its sibling", () => {
  const floors = { minimum: 1, relay: 1, incremental: 1 };
  const terms = (cluster) => ({ txid: id(0), cluster, floors, block: 0, openings: [] });
  const chain = Array.from({ length: 64 }, (_, i) => entry(i, 1, 100, ...(i > 0 ? [i - 1] : [])));
  expect([childFee(terms(chain)), childFee(terms(chain.slice(0, 63)))]).toEqual([undefined, 110]);
  const pair = [entry(0, 0, 100), entry(1, 30, 100, 0)];
  expect(childFee(terms(pair), undefined, true)).toBeGreaterThanOrEqual(3110);
  expect(childFee({ ...terms(pair), txid: id(1) }, undefined, true)).toBeUndefined();
});

test("a wait has no end once it has outlasted its own range, unless the next block takes it", () => {
  const high = (block, waitedSeconds) =>
    waitingTime({ block, vsizeAhead: block * 1e6, waitedSeconds }, 600).highSeconds;
  expect(Math.round(high(2, 79 * 60) / 60)).toBe(80);
  expect(high(2, 81 * 60)).toBeUndefined();
  expect(Math.round(high(0, 86_400) / 60)).toBe(23);
});

test("a wait is a range by the chain's own interval, with no end behind seven blocks", () => {
  const minutes = (block, vsizeAhead, seconds) => {
    const { lowSeconds, typicalSeconds, highSeconds } = waitingTime({ block, vsizeAhead }, seconds);
    return [lowSeconds, typicalSeconds, highSeconds].map((each) => each && Math.round(each / 60));
  };
  // The gamma distribution's own quantiles: 1.05, 6.9 and 23.0 for one block; 11.0 and 26.7 for three; 79.9 for five.
  expect(minutes(0, 0, 600)).toEqual([1, 7, 23]);
  expect(minutes(2, 2.5e6, 600)).toEqual([11, 27, 80]);
  expect(minutes(2, 2.5e6, 30)).toEqual([1, 1, 4]);
  expect(waitingTime({ block: 7, vsizeAhead: 40.5e6 }, 600)).toMatchObject({ blocks: 41, highSeconds: undefined });
  const chainOf = (seconds) =>
    Array.from({ length: 20 }).reduce(
      (parent, _, height) => ({ height, time: height && 1e9 + height * seconds, parent }),
      null,
    );
  expect([45, 1].map((seconds) => meanBlockSeconds(chainOf(seconds)))).toEqual([45, 600]);
});
