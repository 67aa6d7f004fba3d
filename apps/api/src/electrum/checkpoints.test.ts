import { createHash } from "node:crypto";
import { merkleBranch, merkleTree, toHex } from "@assay/core";
import { enableNativeCrypto } from "@assay/core/native";
import { expect, test } from "vitest";
import { CheckpointProver } from "./checkpoints.ts";

enableNativeCrypto();

function chainOf(length, forkAt = length) {
  const hashes = Array.from({ length }, (_, i) =>
    createHash("sha256")
      .update(`${i} ${i >= forkAt && forkAt}`)
      .digest(),
  );
  const all = Buffer.concat(hashes);
  const chain = {
    hashesRead: 0,
    leaves: hashes.map((hash) => hash.reverse()),
    async read(from, count) {
      chain.hashesRead += count;
      return all.subarray(from * 32, (from + count) * 32);
    },
  };
  return chain;
}

async function expectProofs(prover, chain, checkpoint, heights) {
  const tree = merkleTree(chain.leaves.slice(0, checkpoint + 1));
  for (const height of heights) {
    const { root, branch } = await prover.prove(chain.read, height, checkpoint);
    expect([root, ...branch].map(toHex)).toEqual([tree.root, ...merkleBranch(tree, height)].map(toHex));
  }
}

test("gives the proof of the whole tree on each side of every boundary", async () => {
  const [prover, chain] = [new CheckpointProver(), chainOf(2700)];
  for (const checkpoint of [1024, 1, 2, 510, 511, 512, 513, 1023, 2699, 1536, 2047, 2048]) {
    await expectProofs(prover, chain, checkpoint, [0, checkpoint >> 1, checkpoint - 1, checkpoint]);
  }
});

test("forgets what a reorg has replaced, however deep", async () => {
  const prover = new CheckpointProver();
  for (const forkAt of [2700, 2559, 600, 2700, 0]) await expectProofs(prover, chainOf(2700, forkAt), 2690, [5, 2600]);
});

test("after the first, a proof reads about a thousand hashes whatever the height", async () => {
  const [prover, chain] = [new CheckpointProver(), chainOf(40_000)];
  await prover.prove(chain.read, 0, 39_999);
  chain.hashesRead = 0;
  await expectProofs(prover, chain, 39_000, [12_345]);
  expect(chain.hashesRead).toBeLessThanOrEqual(1025);
});
