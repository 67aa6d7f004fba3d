import { writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  ByteWriter,
  buildScript,
  concatBytes,
  decodeBlock,
  EMPTY,
  encodeBlock,
  encodeHeader,
  fromHex,
  getNetwork,
  NETWORKS,
  Op,
  p2pkScript,
  pushData,
  SIGNET_HEADER,
  signetSpend,
  solvesSignetChallenge,
  toHex,
} from "@assay/core";
import { blkFileBytes } from "@assay/simnet";
import { expect, test } from "vitest";
import { assay, scratchDir } from "../support/cli.ts";
import { createDatabase } from "../support/database.ts";
import { blockOn, edited, genesisOf, keyNamed } from "../support/forge.ts";

const [signer, stranger] = ["signer", "stranger"].map(keyNamed);
const challenge = p2pkScript(signer.publicKey);
const network = getNetwork("signet", { signetChallenge: challenge });
const template = blockOn(genesisOf(network), { tag: "signet", bits: NETWORKS.regtest.genesis.bits });
/** Signet's lowest difficulty takes millions of hashes, so these were found beforehand. */
const NONCES = { signer: 5_305_125, stranger: 3_469_068 };

/** Block 1, with `section` after its witness commitment. */
function blockWith(section, fields = {}) {
  const [original] = template.transactions;
  const [payout, commitment] = original.outputs;
  const script = concatBytes([commitment.script, section]);
  const coinbase = edited(original, { outputs: [payout, { value: 0, script }] });
  const header = encodeHeader({ ...template.header, bits: network.genesis.bits, merkleRoot: coinbase.hash, ...fields });
  return decodeBlock(encodeBlock(header, [coinbase.raw]));
}

function solutionBy(key, extra = EMPTY) {
  const hash = signetSpend(blockWith(pushData(SIGNET_HEADER)), challenge).legacy(0, challenge, 1);
  const scriptSig = buildScript(concatBytes([key.signEcdsa(hash), Uint8Array.of(1)]));
  return pushData(new ByteWriter().bytes(SIGNET_HEADER).varBytes(scriptSig).u8(0).bytes(extra).finish());
}

test("a solution is the challenge's own signature of everything but the nonce and the target", () => {
  const solves = (...args) => solvesSignetChallenge(blockWith(...args), challenge);
  expect(solves(solutionBy(signer), { nonce: 99, bits: 1 })).toBe(true);
  expect(solves(solutionBy(signer), { time: template.header.time + 1 })).toBe(false);
  expect(solves(solutionBy(stranger))).toBe(false);
  expect(solves(solutionBy(signer, Uint8Array.of(0)))).toBe(false);
  expect(solves(EMPTY)).toBe(false);
});

test("a challenge that anyone meets needs no solution, but still a witness commitment", () => {
  const open = buildScript(Op.OP_1);
  expect(solvesSignetChallenge(blockWith(EMPTY), open)).toBe(true);
  expect(solvesSignetChallenge(blockOn(genesisOf(), { segwit: false }), open)).toBe(false);
});

test("the magic is derived from the challenge, as in BIP325's example", () => {
  const example = fromHex("512103ad5e0edad18cb1f0fc0d28a3d4f1f3e445640337489abb10404f2d1e086be43051ae");
  expect(getNetwork("signet", { signetChallenge: example }).magic).toBe(0xa553c67e);
  expect(getNetwork("signet", { signetChallenge: NETWORKS.signet.signetChallenge })).toBe(NETWORKS.signet);
});

test("a custom signet is imported with --signet-challenge, which its database then remembers", async () => {
  using dir = scratchDir();
  await using db = await createDatabase();
  const forged = blockWith(solutionBy(stranger), { nonce: NONCES.stranger });
  const signed = blockWith(solutionBy(signer), { nonce: NONCES.signer });
  const importing = (block, ...flags) => {
    const file = join(dir.path, "blk00000.dat");
    writeFileSync(file, blkFileBytes([block.raw], network));
    return assay(["import", file, "--database-url", db.url, "--workers", "0", "--json", ...flags]);
  };

  expect(await importing(signed)).toMatchObject({ code: 1, stderr: expect.stringContaining("--signet-challenge") });
  expect(await importing(forged, "--signet-challenge", toHex(challenge))).toMatchObject({
    code: 3,
    json: { height: 0, rejected: [{ hash: forged.header.hash, reason: "bad-signet-blksig" }] },
  });
  expect(await importing(signed)).toMatchObject({ code: 0, json: { height: 1, tip: signed.header.hash } });
});
