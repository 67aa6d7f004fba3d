import { decodeTransaction, fromHex, NETWORKS, toHex } from "@assay/core";
import { checkStandardness } from "@assay/core/policy/index";
import {
  buildPsbt,
  feeFor,
  finishPsbt,
  formatPsbt,
  inspectChild,
  inspectKey,
  ledgerOf,
  parseAnyKey,
  parseFeeRate,
  parsePath,
  parseRecipient,
  parseWallet,
  planSpend,
  readPsbt,
  readSigned,
  reviewPsbt,
  Signer,
  scanWallet,
  selectCoins,
  spentOutputs,
  walletAddress,
} from "@assay/core/wallet/index";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { hasBitcoind, startBitcoind } from "../support/bitcoind.ts";
import { ACCOUNTS, coinsIn, cosigner, DESCRIPTORS, KEYS, MNEMONICS, PAYEE, samplePsbt } from "../support/wallet.ts";

const network = NETWORKS.regtest;
const signWith = (psbt, key) => new Signer(readPsbt(formatPsbt(psbt)), key).sign();
const signFully = (psbt, kind) => KEYS.slice(0, /^(sh|wsh|sh-wsh)$/.test(kind) ? 2 : 1).reduce(signWith, psbt);

function signersView(built, key = KEYS[0]) {
  const psbt = readPsbt(built.toPSBT());
  const signer = new Signer(psbt, key);
  return reviewPsbt(psbt, network, (script, index) => signer.isChange(script, index));
}

test.each(Object.keys(DESCRIPTORS))("a %s wallet pays its fee rate, knows its change, and signs validly", (kind) => {
  const psbt = samplePsbt(DESCRIPTORS[kind], { feeRate: 10 });
  const { outputs, fee, sent, warnings } = signersView(psbt);
  expect(outputs.map(({ own, value }) => [own, value])).toEqual([
    [true, 30_000 - fee],
    [false, 100_000],
  ]);
  expect([sent, warnings, finishPsbt(psbt)]).toEqual([100_000, [], undefined]);
  const tx = finishPsbt(signFully(psbt, kind));
  expect(checkStandardness(tx, spentOutputs(psbt))).toBeUndefined();
  expect(fee / tx.vsize).toBeGreaterThanOrEqual(10);
  expect(fee / tx.vsize).toBeLessThan(10.2);
});

test("cosigners' separate copies join, and a finished transaction in hex is taken too", () => {
  const psbt = samplePsbt(DESCRIPTORS.wsh);
  const [first, third] = [KEYS[0], KEYS[2]].map((key) => signWith(psbt, key));
  expect(finishPsbt(first)).toBeUndefined();
  const tx = finishPsbt(readSigned(formatPsbt(third), first));
  expect(finishPsbt(readSigned(toHex(tx.raw), psbt)).txid).toBe(tx.txid);
  expect(() => readSigned(toHex(tx.raw), samplePsbt(DESCRIPTORS.tr))).toThrow("not the one built here");
});

test("a mnemonic signs for a bare account key, an account key for a descriptor, and a paper wallet for itself", () => {
  const xprv = inspectChild(KEYS[0], parsePath("84h/1h/0h"), { network, reveal: true }).extendedPrivateKey;
  const mini = parseAnyKey("S6c56bnXQiBjk9mqSYE7ykVQ7NzrRy");
  for (const [text, key] of [
    [ACCOUNTS.wpkh.extendedPublicKey, KEYS[0]],
    [DESCRIPTORS.wpkh, parseAnyKey(xprv)],
    [inspectKey(mini, { network }).accounts[0].descriptor, mini],
  ]) {
    expect(finishPsbt(signWith(samplePsbt(text), key)).inputs).toHaveLength(2);
  }
});

describe("a signer does not take the PSBT's word", () => {
  const wallet = parseWallet(DESCRIPTORS.wpkh, network);
  const multisig = (required, keys) => parseWallet(`wsh(sortedmulti(${required},${keys.map(cosigner)}))`, network);
  const stranger = parseAnyKey(MNEMONICS[1], "another");

  test.each([
    ["our key's origin on another's script", "wpkh", { ...walletAddress(wallet, 1, 0), script: PAYEE.script }],
    ["an index too far out to find again", "wpkh", walletAddress(wallet, 1, 2_000_000_000)],
    ["a multisig with a lower threshold", "wsh", walletAddress(multisig(1, KEYS), 1, 0)],
    ["a multisig with a cosigner swapped", "wsh", walletAddress(multisig(2, KEYS.with(1, stranger)), 1, 0)],
  ])("for change: %s", (_, kind, change) => {
    expect(signersView(samplePsbt(DESCRIPTORS[kind], { change })).outputs.map(({ own }) => own)).toEqual([
      false,
      false,
    ]);
  });

  test("for the kind of signature", () => {
    const psbt = samplePsbt(DESCRIPTORS.wpkh);
    psbt.updateInput(0, { sighashType: 2 });
    expect(() => new Signer(psbt, KEYS[0])).toThrow("open to change");
  });

  test("for amounts", () => {
    const psbt = samplePsbt(DESCRIPTORS.wpkh);
    const understated = toHex(psbt.toPSBT()).replace("1f60ea0000", "1f60e90000");
    expect(() => readPsbt(understated)).toThrow("damaged");
    psbt.updateInput(0, { nonWitnessUtxo: undefined });
    expect(signersView(psbt).warnings).toEqual([expect.stringContaining("real fee could be higher")]);
  });

  test("for a signature", () => {
    const signed = signWith(samplePsbt(DESCRIPTORS.tr), KEYS[0]);
    const [a, b] = [0, 1].map((i) => toHex(signed.getInput(i).tapKeySig));
    expect(() => finishPsbt(readPsbt(toHex(signed.toPSBT()).replace(b, a)))).toThrow("input 1 is not valid");
  });
});

test("a PSBT is read from binary, hex, and base64 as editors and shells save it", () => {
  const psbt = samplePsbt(DESCRIPTORS.wpkh);
  const text = formatPsbt(psbt);
  const files = [psbt.toPSBT(), toHex(psbt.toPSBT()), text.replace(/.{64}/g, "$&\r\n"), `"${text}"\n`];
  for (const file of [...files, Buffer.from(`\ufeff${text}`), Buffer.from(`\ufeff${text}\r\n`, "utf16le")]) {
    expect(formatPsbt(readPsbt(file))).toBe(text);
  }
  expect(() => readPsbt(text.slice(0, 200))).toThrow(/^The PSBT is damaged or cut short\. Export it again\.$/);
});

test("coin selection balances, pays the rate, leaves no dust, and fails only when the coins are too few", () => {
  const values = fc.array(fc.integer({ min: 1, max: 200_000 }), { maxLength: 12 });
  const property = fc.property(
    values,
    fc.integer({ min: 546, max: 600_000 }),
    fc.integer({ min: 1, max: 50 }),
    (all, amount, feeRate) => {
      const coins = all.map((value) => ({ value, weight: 272 }));
      const found = selectCoins(coins, { amount, feeRate, baseWeight: 168, changeWeight: 124, minimumChange: 294 });
      const most = all.reduce((sum, value) => sum + Math.max(0, value - 68 * feeRate), -42 * feeRate);
      expect(Boolean(found)).toBe(most >= amount);
      if (!found) return;
      expect(found.coins.reduce((sum, { value }) => sum + value, 0)).toBe(amount + found.fee + found.change);
      expect(found.change === 0 || found.change >= 294).toBe(true);
      expect(found.fee).toBeGreaterThanOrEqual(feeFor(found.weight, feeRate));
      expect(found.fee).toBeLessThan(feeFor(found.weight + 124, feeRate) + 294);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("coin selection finds a pair that needs no change", () => {
  const coins = [900_000, 60_068, 50_000, 40_110].map((value) => ({ value, weight: 272 }));
  const goal = { amount: 100_000, feeRate: 1, baseWeight: 168, changeWeight: 124, minimumChange: 294 };
  expect(selectCoins(coins, goal)).toMatchObject({ coins: [coins[1], coins[3]], change: 0, fee: 178 });
});

test("a sweep leaves no change, and mistakes in a payment are named", () => {
  expect(signersView(samplePsbt(DESCRIPTORS.wpkh, { value: "rest", feeRate: 1 }))).toMatchObject({
    fee: 178,
    sent: 129_822,
  });
  expect(() => samplePsbt(DESCRIPTORS.wpkh, { value: 130_000 })).toThrow("can spend 0.00130000 BTC");
  expect(parseRecipient(`bitcoin:${PAYEE.address}?amount=0.5`, "", "sat", network).value).toBe(50_000_000);
  expect(() => parseRecipient(PAYEE.address, "293", "sat", network)).toThrow("under 294 sat");
  expect(() => parseRecipient(PAYEE.address, "0.000000001", "BTC", network)).toThrow("finer than a satoshi");
  expect(() => parseRecipient(`${PAYEE.address}q`, "1", "BTC", network)).toThrow("bad checksum");
  expect(() => parseFeeRate("1,5")).toThrow("like 2.5");
});

test("a scan reaches across a gap just under the limit, and no further", async () => {
  const wallet = parseWallet(DESCRIPTORS.wpkh, network);
  const paid = [4, 9, 15].map((index) => walletAddress(wallet, 0, index).address);
  const { used, next } = await scanWallet(wallet, 5, async (addresses) => addresses.map((each) => paid.includes(each)));
  expect([used, next].map((each) => each.map(({ index }) => index).join())).toEqual(["4,9", "10,0"]);
});

test("the ledger puts parents first, counts a transaction once, and holds back a young reward", () => {
  const own = (value) => ({ scriptpubkey: toHex(PAYEE.script), value });
  const reward = { txid: "a", fee: 0, vin: [{ is_coinbase: true }], vout: [own(50)], status: { block_height: 2 } };
  const parent = { txid: "b", fee: 1, vin: [{ txid: "z", vout: 0 }], vout: [own(9)], status: {} };
  const child = { txid: "c", fee: 2, vin: [{ txid: "b", vout: 0, prevout: own(9) }], vout: [own(7)], status: {} };
  expect(ledgerOf([PAYEE], [child, parent, reward, child], 100)).toMatchObject({
    confirmed: 50,
    pending: 7,
    history: [{ amount: -2, fee: 2, balance: 57 }, { amount: 9, fee: undefined }, { balance: 50 }],
    coins: [{ txid: "c" }, { txid: "a", immature: true }],
  });
  expect(ledgerOf([PAYEE], [reward], 101).coins[0].immature).toBe(false);
});

test.skipIf(!hasBitcoind)(
  "Core derives the same addresses, finalizes our PSBTs and accepts every kind of spend",
  async () => {
    await using core = await startBitcoind();
    const wallets = Object.entries(DESCRIPTORS).map(([kind, text]) => [kind, parseWallet(text, network)]);
    const blocks = [];
    for (const [, wallet] of wallets) {
      const ours = [0, 1].map((branch) => [0, 1, 2].map((index) => walletAddress(wallet, branch, index).address));
      expect(await core.rpc("deriveaddresses", wallet.descriptors[0], 2)).toEqual(ours);
      blocks.push(...(await core.rpc("generatetoaddress", 1, ours[0][0])));
    }
    await core.rpc("generatetoaddress", 100, PAYEE.address);
    for (const [i, [kind, wallet]] of wallets.entries()) {
      const parent = decodeTransaction(fromHex((await core.rpc("getblock", blocks[i], 2)).tx[0].hex));
      const plan = planSpend(coinsIn(wallet, parent), [{ ...PAYEE, value: 1e8 }], 3, walletAddress(wallet, 1, 0));
      const signed = signFully(buildPsbt(wallet, plan, new Map([[parent.txid, parent]]), 107), kind);
      const hex = toHex(finishPsbt(signed).raw);
      expect(await core.rpc("finalizepsbt", formatPsbt(signed)), kind).toEqual({ complete: true, hex });
      expect((await core.rpc("testmempoolaccept", [hex]))[0], kind).toMatchObject({ allowed: true });
    }
  },
);
