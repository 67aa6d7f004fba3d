import { isDeepStrictEqual } from "node:util";
import { decodeTransaction, fromHex, NETWORKS, scriptOfAddress } from "@assay/core";
import { enableNativeCrypto } from "@assay/core/native";
import { afterAll, beforeAll, expect, test } from "vitest";
import { makeCertificate } from "../support/certificate.ts";
import { eventually, scratchDir, serveAssay } from "../support/cli.ts";
import { startNetwork } from "../support/network.ts";
import { restoreElectrum } from "./electrum-wallet.ts";

/** Made for this test by `electrum make_seed`. */
const SEED = "blood round hurdle divide betray media voice equal once weekend sadness tissue";
const certificates = scratchDir();
let [net, site, wallet, addresses] = [];
const funding = [];

beforeAll(async () => {
  enableNativeCrypto();
  net = await startNetwork({ blocks: 110, payments: 8 });
  site = await serveAssay([
    "serve",
    "--api-only",
    "--database-url",
    net.url,
    ...makeCertificate(certificates.path).flags,
  ]);
  wallet = await restoreElectrum(SEED, `127.0.0.1:${site.electrumPort}:t`);
  addresses = await wallet.call("listaddresses", { receiving: true });
});

afterAll(async () => {
  await wallet?.close();
  await site?.stop();
  await net?.close();
  certificates.remove();
});

const fund = (index, value) => net.economy.fund({ script: scriptOf(addresses[index]), value }).tx.txid;
const scriptOf = (address) => scriptOfAddress(address, NETWORKS.regtest);

async function until(read, wanted) {
  let last = null;
  await eventually(async () => {
    last = await read();
    return isDeepStrictEqual(last, wanted);
  }).catch(() => expect(last).toEqual(wanted));
}

const balanceOf = (which) => () => which.call("getbalance").then(({ lightning: _, ...onChain }) => onChain);

/** Electrum gives a transaction confirmations and a position only once it has verified its merkle proof. */
const verifiedBy = (which) => async () => {
  const { transactions } = await which.call("onchain_history");
  const verified = transactions.filter(({ confirmations }) => confirmations > 0);
  return Object.fromEntries(verified.map(({ txid, height, txpos_in_block }) => [txid, [height, txpos_in_block]]));
};

/** Where the node has these transactions. */
function placesOf(txids) {
  const places = {};
  for (let entry = net.node.tip; entry.parent; entry = entry.parent) {
    for (const [index, { txid }] of net.node.block(entry.hash).transactions.entries()) {
      if (txids.includes(txid)) places[txid] = [entry.height, index];
    }
  }
  expect(Object.keys(places)).toHaveLength(txids.length);
  return places;
}

test("sees payments arrive, and verifies them once they are mined", async () => {
  funding.push(fund(0, 50_000_000), fund(0, 20_000_000), fund(19, 5_000_000));
  await until(balanceOf(wallet), { confirmed: "0", unconfirmed: "0.75" });
  for (let i = 0; i < 30; i++) net.economy.pay();
  net.economy.mine();
  await until(verifiedBy(wallet), placesOf(funding));
  await until(balanceOf(wallet), { confirmed: "0.75" });
});

test("sends a payment, and is refused a cheaper one of the same coins", async () => {
  const pay = (fee) =>
    wallet.call("payto", { destination: "bcrt1q6rgyjtwlzvd4qrs3clz068tm86e5ah3fdyt833", amount: "0.72", fee });
  const [payment, cheaper] = [await pay("0.0001"), await pay("0.00005")];
  const { txid } = decodeTransaction(fromHex(payment));
  expect(await wallet.call("broadcast", { tx: payment })).toBe(txid);
  expect(net.node.mempool.all().map(({ tx }) => tx.txid)).toContain(txid);
  await expect(wallet.call("broadcast", { tx: cheaper })).rejects.toThrow();
  net.economy.mine();
  funding.push(txid);
  await until(verifiedBy(wallet), placesOf(funding));
  await until(balanceOf(wallet), { confirmed: "0.0299" });
});

test("follows a reorg, and verifies its transactions again where they are now", async () => {
  const before = placesOf(funding);
  net.economy.reorg(2);
  await until(verifiedBy(wallet), {});
  await until(balanceOf(wallet), { confirmed: "0", unconfirmed: "0.0299" });
  net.economy.mine();
  expect(placesOf(funding)).not.toEqual(before);
  await until(verifiedBy(wallet), placesOf(funding));
  await until(async () => (await wallet.call("getinfo")).blockchain_height, net.node.tip.height);
  await until(balanceOf(wallet), { confirmed: "0.0299" });
});

test("restores the wallet from its seed, over TLS", async () => {
  await using restored = await restoreElectrum(SEED, `127.0.0.1:${site.electrumTlsPort}:s`);
  await until(verifiedBy(restored), placesOf(funding));
  await until(balanceOf(restored), { confirmed: "0.0299" });
  expect(site.stderr).not.toContain('"error"');
});
