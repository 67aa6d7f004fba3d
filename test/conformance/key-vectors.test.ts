import {
  AddressError,
  addressOf,
  CONSENSUS_FLAGS,
  decodeTransaction,
  fromHex,
  NETWORKS,
  SignatureHasher,
  scriptOfAddress,
  signatures,
  tapBranchHash,
  tapLeafHash,
  tapTweak,
  toHex,
  verifyInput,
} from "@assay/core";
import { encodeBase58 } from "@assay/core/address/encode";
import { base58 } from "@scure/base";
import { beforeAll, describe, expect, test } from "vitest";
import { conformanceBytes, conformanceJson, hasConformance } from "../support/conformance.ts";
import { CRYPTO_NAMES, switchCrypto } from "../support/crypto.ts";

const CHAINS = { ...NETWORKS, main: NETWORKS.mainnet, test: NETWORKS.testnet3 };

function treeHash(tree, leafHashes) {
  if (Array.isArray(tree)) return tapBranchHash(treeHash(tree[0], leafHashes), treeHash(tree[1], leafHashes));
  const hash = tapLeafHash(fromHex(tree.script), tree.leafVersion);
  leafHashes[tree.id] = toHex(hash);
  return hash;
}

describe.skipIf(!hasConformance).each(CRYPTO_NAMES)("key and address vectors on %s crypto", (name) => {
  beforeAll(() => switchCrypto(name));

  test("bip340.csv: each signature verifies or fails as stated", () => {
    const rows = conformanceBytes("vectors/bip340.csv").toString().trim().split(/\r?\n/).slice(1);
    expect(rows).toHaveLength(19);
    for (const row of rows) {
      const [, , key, , message, signature, result] = row.split(",");
      expect(signatures().verifySchnorr(...[signature, message, key].map(fromHex)), row).toBe(result === "TRUE");
    }
  });

  test("bip341_wallet_vectors.json: script trees give the stated keys, addresses and control blocks", () => {
    const { scriptPubKey } = conformanceJson("vectors/bip341_wallet_vectors.json");
    expect(scriptPubKey).toHaveLength(7);
    for (const { given, intermediary, expected } of scriptPubKey) {
      const [internal, output] = [given.internalPubkey, intermediary.tweakedPubkey].map(fromHex);
      const leafHashes = [];
      const root = given.scriptTree ? treeHash(given.scriptTree, leafHashes) : undefined;
      const tweak = tapTweak(internal, root);
      expect({ leafHashes, merkleRoot: root ? toHex(root) : null, tweak: toHex(tweak) }).toEqual({
        leafHashes: intermediary.leafHashes ?? [],
        merkleRoot: intermediary.merkleRoot,
        tweak: intermediary.tweak,
      });
      const parities = [0, 1].filter((parity) => signatures().verifyTweak(output, parity, internal, tweak));
      expect(parities).toHaveLength(1);
      expect(addressOf(fromHex(expected.scriptPubKey), NETWORKS.mainnet)).toBe(expected.bip350Address);
      for (const [i, control] of (expected.scriptPathControlBlocks ?? []).entries()) {
        const path = control.slice(66).match(/.{64}/g) ?? [];
        expect(toHex([leafHashes[i], ...path].map(fromHex).reduce(tapBranchHash))).toBe(intermediary.merkleRoot);
        expect(fromHex(control)[0] & 1).toBe(parities[0]);
      }
    }
  });

  test("bip341_wallet_vectors.json: key-path signature hashes are as stated, and the signed transaction verifies", () => {
    const [{ given, inputSpending, auxiliary }] = conformanceJson("vectors/bip341_wallet_vectors.json").keyPathSpending;
    const spent = given.utxosSpent.map((coin) => ({ value: coin.amountSats, script: fromHex(coin.scriptPubKey) }));
    const unsigned = new SignatureHasher(decodeTransaction(fromHex(given.rawUnsignedTx)), spent);
    expect(inputSpending).toHaveLength(7);
    for (const { given, intermediary } of inputSpending) {
      expect(toHex(unsigned.taproot(given.txinIndex, given.hashType))).toBe(intermediary.sigHash);
    }
    const signed = new SignatureHasher(decodeTransaction(fromHex(auxiliary.fullySignedTx)), spent);
    expect(spent.map((_, i) => verifyInput(signed, i, CONSENSUS_FLAGS))).toEqual(Array(9).fill(undefined));
  });

  test("key_io_valid.json: addresses convert both ways, in either case for bech32, and no private key is one", () => {
    const rows = conformanceJson("vectors/key_io_valid.json");
    expect(rows.length).toBeGreaterThan(50);
    for (const [text, hex, { chain, isPrivkey, tryCaseFlip }] of rows) {
      const network = CHAINS[chain];
      if (isPrivkey) {
        expect(() => scriptOfAddress(text, network), text).toThrow(AddressError);
        continue;
      }
      expect(toHex(scriptOfAddress(text, network))).toBe(hex);
      expect(addressOf(fromHex(hex), network)).toBe(text);
      if (tryCaseFlip) expect(toHex(scriptOfAddress(text.toUpperCase(), network))).toBe(hex);
    }
  });

  test("key_io_invalid.json: none is an address on any network", () => {
    const rows = conformanceJson("vectors/key_io_invalid.json");
    expect(rows.length).toBeGreaterThan(50);
    for (const [text] of rows) {
      for (const network of Object.values(NETWORKS)) {
        expect(() => scriptOfAddress(text, network), text).toThrow(AddressError);
      }
    }
  });
});

test.skipIf(!hasConformance)("base58_encode_decode.json: each converts both ways", () => {
  const rows = conformanceJson("vectors/base58_encode_decode.json");
  expect(rows.length).toBeGreaterThan(10);
  for (const [hex, text] of rows)
    expect([encodeBase58(fromHex(hex)), toHex(base58.decode(text))]).toEqual([text, hex.toLowerCase()]);
});
