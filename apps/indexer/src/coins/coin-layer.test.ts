import { ChainCoin, toHex } from "@assay/core";
import { Random } from "@assay/simnet";
import { expect, test } from "vitest";
import { CoinLayer } from "./coin-layer.ts";

const nameOf = ({ prevHash, prevIndex }) => `${toHex(prevHash)}:${prevIndex}`;
const describe = ({ position, value, script }) => `${position} ${value} ${toHex(script)}`;

test.each([1, 2, 3])("its changes turn the coins beneath into those of a plain map (seed %i)", (seed) => {
  const random = new Random(seed);
  const hashes = Array.from({ length: 150 }, () => random.bytes(32));
  const outpoints = hashes.flatMap((prevHash) => [0, 1, 2, 2 ** 32 - 1].map((prevIndex) => ({ prevHash, prevIndex })));
  const [beneath, model, layer] = [new Map(), new Map(), new CoinLayer()];
  let position = 0;
  for (let batch = 0; batch < 4; batch++) {
    // Outpoints are made again once spent, as a repeated txid may be.
    for (let step = 0; step < 4000; step++) {
      const outpoint = random.pick(outpoints);
      const [name, slot] = [nameOf(outpoint), layer.find(outpoint)];
      const seen = slot ? layer.coinIn(slot) : beneath.get(name);
      expect(seen && describe(seen)).toBe(model.get(name));
      if (seen) {
        layer.remove(outpoint, seen);
        model.delete(name);
      } else {
        const coin = new ChainCoin(++position, random.below(1e9), random.bytes(random.pick([0, 22, 36, 37, 200])));
        layer.add(outpoint, coin);
        model.set(name, describe(coin));
      }
    }
    const { removed, added } = layer.changes();
    for (const each of removed) {
      expect(each.coin.position).toBe(beneath.get(nameOf(each)).position);
      beneath.delete(nameOf(each));
    }
    for (const each of added) {
      expect(beneath.has(nameOf(each))).toBe(false);
      beneath.set(nameOf(each), each.coin);
    }
    expect(new Map([...beneath].map(([name, coin]) => [name, describe(coin)]))).toEqual(model);
    layer.clear();
  }
});

test("coins that are spent within the batch take no lasting room", () => {
  const random = new Random(4);
  const layer = new CoinLayer();
  const slots = new Set();
  for (let n = 0; n < 1000; n++) {
    const [outpoint, coin] = [{ prevHash: random.bytes(32), prevIndex: n }, new ChainCoin(n, n, random.bytes(34))];
    layer.add(outpoint, coin);
    slots.add(layer.find(outpoint));
    layer.remove(outpoint, coin);
  }
  expect(slots.size).toBe(1);
});
