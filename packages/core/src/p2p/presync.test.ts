import { expect, test } from "vitest";
import { bitsFromTarget, decodeHeader, encodeHeader, HeaderTree, hasProofOfWork, NETWORKS } from "../index.ts";
import { blockLocator, Presync } from "./index.ts";

const network = NETWORKS.regtest;
const { root } = new HeaderTree(network);
const sizes = { period: 4, buffer: 100 };

function headersAfter(parent, count, { tag = 0, bits = parent.bits } = {}) {
  const headers = [];
  for (let nonce = 0; headers.length < count; nonce++) {
    const { hash: prevHash, time } = headers.at(-1) ?? parent;
    const merkleRoot = new Uint8Array(32).fill(tag);
    const header = decodeHeader(encodeHeader({ version: 4, prevHash, merkleRoot, time: time + 600, bits, nonce }));
    if (hasProofOfWork(header, network)) headers.push(header);
  }
  return headers;
}

/** Each regtest block is worth 2. */
const presync = (options) =>
  new Presync({ network, start: root, requiredWork: 802n, salt: new Uint8Array(32), now: 2e9, sizes, ...options });
const chain = headersAfter(root, 400);

test("releases nothing until the work is shown, then everything, a buffer behind", () => {
  const sync = presync();
  expect(sync.add(chain.slice(0, 399))).toEqual([]);
  expect(sync.locator()[0]).toBe(chain[398].hash);
  expect(sync.add(chain.slice(399))).toEqual([]);
  expect([sync.phase, sync.locator()[0]]).toEqual(["redownloading", root.hash]);
  expect(sync.add(chain.slice(0, 80))).toEqual([]);
  expect(sync.add(chain.slice(80, 250))).toEqual(chain.slice(0, 150));
  expect(sync.add(chain.slice(250))).toEqual(chain.slice(150));
  expect(sync.phase).toBe("done");
});

test("catches a peer that switches chains for the second pass before any of the new chain is released", () => {
  const sync = presync();
  sync.add(chain);
  const released = [];
  const switched = [...chain.slice(0, 150), ...headersAfter(chain[149], 200, { tag: 1 })];
  expect(() => {
    for (const header of switched) released.push(...sync.add([header]));
  }).toThrow("differ from those that it sent before");
  expect(released).toEqual(chain.slice(0, released.length));
});

test("refuses a gap, and a chain longer than time allows", () => {
  expect(() => presync().add(chain.slice(1))).toThrow("do not form a chain");
  expect(() => presync({ now: root.time - 7190 }).add(chain)).toThrow("longer than time allows");
});

test("lets the difficulty change only between periods, and by no more than four times", () => {
  const strict = { network: { ...network, allowsMinDifficulty: false } };
  const add = (after, divisor) => {
    const harder = headersAfter(chain[after - 1], 1, { bits: bitsFromTarget(network.powLimit / divisor) });
    return presync(strict).add([...chain.slice(0, after), ...harder]);
  };
  expect(add(143, 4n)).toEqual([]);
  expect(() => add(143, 5n)).toThrow("difficulty");
  expect(() => add(142, 2n)).toThrow("difficulty");
});

test("a locator thins out and ends at genesis", () => {
  const tree = new HeaderTree(network);
  const tip = chain.map((header) => tree.accept(header, 2e9))[99];
  expect(blockLocator(tip).map((hash) => tree.get(hash).height)).toEqual([
    100, 99, 98, 97, 96, 95, 94, 93, 92, 91, 90, 88, 84, 76, 60, 28, 0,
  ]);
  expect(blockLocator(tree.root)).toEqual([root.hash]);
});
