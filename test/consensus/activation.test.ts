import { buildScript, concatBytes, medianTimePast, Op, SCRIPT_ERRORS } from "@assay/core";
import { afterAll, beforeAll, describe, test } from "vitest";
import { ANYONE, coinOf, filled, keyNamed, LOCKS, spend } from "../support/forge.ts";
import { createBench, scriptFailure } from "./bench.ts";

const activation = { bip34: 105, dersig: 110, cltv: 115, csv: 120, segwit: 125 };
let bench = null;
beforeAll(async () => {
  bench = await createBench({ activation, height: 101 });
});
afterAll(() => bench.close());

/** Two transactions that fund a bare script and spend it with these items. */
function running(code, ...items) {
  const lock = LOCKS.bare(code);
  const funding = spend([bench.coin()], [{ value: 1, script: lock.script }]);
  return [funding, spend([{ ...coinOf(funding), unlock: lock.unlock(items) }])];
}

/** Each breach is a part of a block's plan. All pass together just before the fork, and each fails at its height. */
async function crossing(fork, breaches) {
  await bench.mineTo(activation[fork] - 2);
  const plans = Object.values(breaches).map((make) => make());
  const transactions = plans.flatMap((plan) => plan.transactions ?? []);
  await bench.accept(bench.block({ ...Object.assign({}, ...plans), transactions }));
  for (const [verdict, make] of Object.entries(breaches)) await bench.offer(bench.block(make()), verdict);
}

describe("a soft fork applies from its height, and not one block before", () => {
  test("BIP34: version 2, and the height in the coinbase", async () => {
    await crossing("bip34", {
      "bad-version(0x00000001)": () => ({ version: 1 }),
      "bad-cb-height": () => ({ coinbaseScript: Uint8Array.of(2, bench.next, 0) }),
    });
    await bench.accept(bench.block({ version: 2 }));
  });

  test("BIP66: version 3, and strict DER", async () => {
    const code = buildScript(keyNamed("der").publicKey, Op.OP_CHECKSIG, Op.OP_NOT);
    await crossing("dersig", {
      "bad-version(0x00000002)": () => ({ version: 2 }),
      [scriptFailure(SCRIPT_ERRORS.SIG_DER)]: () => ({ transactions: running(code, filled(70, 1)) }),
    });
    await bench.accept(bench.block({ version: 3 }));
  });

  test("BIP65: version 4, and OP_CHECKLOCKTIMEVERIFY", async () => {
    const code = buildScript(Op.OP_1, Op.OP_CHECKLOCKTIMEVERIFY);
    await crossing("cltv", {
      "bad-version(0x00000003)": () => ({ version: 3 }),
      [scriptFailure(SCRIPT_ERRORS.UNSATISFIED_LOCKTIME)]: () => ({ transactions: running(code) }),
    });
    await bench.accept(bench.block({ version: 4 }));
  });

  test("BIP68, BIP112 and BIP113: relative locks, OP_CHECKSEQUENCEVERIFY and the median time past", async () => {
    const locked = (options) => [spend([bench.coin()], undefined, options)];
    const byTime = () => locked({ sequence: 0, lockTime: medianTimePast(bench.chain.tip) });
    const code = buildScript(Op.OP_1, Op.OP_CHECKSEQUENCEVERIFY);
    await bench.mineTo(activation.csv - 3);
    await bench.accept(bench.holding(...byTime()));
    await crossing("csv", {
      "bad-txns-nonfinal": () => ({ transactions: locked({ sequence: 1000 }) }),
      [scriptFailure(SCRIPT_ERRORS.UNSATISFIED_LOCKTIME)]: () => ({ transactions: running(code) }),
    });
    await bench.offer(bench.holding(...byTime()), "bad-txns-nonfinal");
  });

  test("BIP141 and BIP147: witnesses, and an empty multisig dummy", async () => {
    await bench.mineTo(activation.segwit - 3);
    const [coin] = await bench.fund(LOCKS.p2wsh(ANYONE));
    const witnessed = () => bench.block({ segwit: true, transactions: [spend([coin])] });
    await bench.offer(witnessed(), "unexpected-witness");
    const code = concatBytes([filled(2), buildScript(Op.OP_CHECKMULTISIG)]);
    await crossing("segwit", {
      [scriptFailure(SCRIPT_ERRORS.SIG_NULLDUMMY)]: () => ({ transactions: running(code, ANYONE) }),
    });
    await bench.accept(witnessed());
  });
});
