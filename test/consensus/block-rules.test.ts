import {
  ancestorAt,
  blockSubsidy,
  buildScript,
  concatBytes,
  decodeHeader,
  EMPTY,
  encodeBlock,
  encodeHeader,
  hasProofOfWork,
  MAX_MONEY,
  medianTimePast,
  NULL_INDEX,
  Op,
  pushNumber,
  witnessCommitmentScript,
  ZERO_HASH,
} from "@assay/core";
import { audit } from "@assay/db";
import { sealBlock } from "@assay/simnet";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ANYONE, blockOn, coinOf, edited, filled, LOCKS, spend, withInput } from "../support/forge.ts";
import { NOW } from "../support/judges.ts";
import { createBench } from "./bench.ts";

let bench = null;
beforeAll(async () => {
  bench = await createBench({ height: 130 });
});
afterAll(() => bench.close());

const paying = (...values) => values.map((value) => ({ value, script: ANYONE }));
const medianTimeAt = (height) => medianTimePast(ancestorAt(bench.chain.tip, height));

function withCoinbase(change) {
  const { header, transactions } = bench.block();
  return sealBlock(header, [change(transactions[0])].flat());
}

/** The block that `make` gives for the amount of padding at which `measure` is exactly `target`. */
function sized(make, measure, target) {
  const block = make(500_000 + target - measure(make(500_000)));
  expect(measure(block)).toBe(target);
  return block;
}

describe("a header", () => {
  test("needs a hash at or under its target", async () => {
    const block = bench.block();
    let { header } = block;
    while (hasProofOfWork(header, bench.network))
      header = decodeHeader(encodeHeader({ ...header, nonce: header.nonce + 1 }));
    await bench.boundary({ raw: concatBytes([header.raw, block.raw.subarray(80)]) }, "high-hash", block);
  });

  test("states exactly the required target, not even a harder one", () =>
    bench.boundary(bench.block({ bits: 0x207ffffe }), "bad-diffbits", bench.block()));

  test("needs a known parent", async () => {
    const parent = bench.block();
    const child = blockOn(parent);
    await bench.boundary(child, "prev-blk-not-found", parent);
    await bench.accept(child);
  });

  test("is dated after the median of the eleven before it", () => {
    const time = medianTimePast(bench.chain.tip);
    return bench.boundary(bench.block({ time }), "time-too-old", bench.block({ time: time + 1 }));
  });

  test("is at most two hours ahead, and one from the future is accepted when its time comes", async () => {
    const block = bench.block();
    await bench.setTime(block.header.time - 7201);
    await bench.offer(block, "time-too-new");
    await bench.setTime(block.header.time - 7200);
    await bench.accept(block);
    await bench.setTime(NOW);
  });

  test("has a signed version, so the top bit makes it too low", () =>
    bench.boundary(
      bench.block({ version: 2 ** 31 }),
      "bad-version(0x80000000)",
      bench.block({ version: 2 ** 31 - 1 }),
    ));
});

describe("a block", () => {
  test("has exactly one coinbase, first", async () => {
    const tx = spend([bench.coin()]);
    await bench.offer(
      withCoinbase(() => []),
      "bad-blk-length",
    );
    await bench.offer(
      withCoinbase(() => tx),
      "bad-cb-missing",
    );
    await bench.boundary(bench.holding(bench.block().transactions[0]), "bad-cb-multiple", bench.holding(tx));
  });

  test("has a coinbase script of 2 to 100 bytes", async () => {
    const ofLength = (length) =>
      bench.block({ coinbaseScript: concatBytes([pushNumber(bench.next), filled(100)]).subarray(0, length) });
    await bench.offer(ofLength(1), "bad-cb-length");
    await bench.boundary(ofLength(101), "bad-cb-length", ofLength(100));
    await using young = await createBench({ height: 0 });
    await young.accept(young.block({ coinbaseScript: Uint8Array.of(Op.OP_1, 0) }));
  });

  test("claims at most the subsidy and fees, on both sides of a halving", async () => {
    await bench.mineTo(148);
    for (const subsidy of [50e8, 25e8]) {
      const coin = bench.coin();
      const transactions = [spend([coin], paying(coin.value - 7))];
      const claiming = (value) => bench.block({ transactions, payouts: paying(value) });
      expect(blockSubsidy(bench.next, bench.network)).toBe(subsidy);
      await bench.boundary(claiming(subsidy + 8), "bad-cb-amount", claiming(subsidy + 7));
    }
  });

  test("is at most 1,000,000 bytes without its witnesses", () => {
    const make = (padding) => bench.block({ segwit: false, payouts: [{ value: 0, script: filled(padding) }] });
    const ofSize = (size) => sized(make, (block) => block.strippedSize, size);
    return bench.boundary(ofSize(1_000_001), "bad-blk-length", ofSize(1_000_000));
  });

  test("weighs at most 4,000,000 units, nearly all of which may be one witness item", async () => {
    const [coin] = await bench.fund(buildScript(Op.OP_2, filled(2, 1)));
    const make = (padding) => bench.holding(spend([{ ...coin, unlock: { witness: [filled(padding)] } }]));
    const ofWeight = (weight) => sized(make, (block) => block.weight, weight);
    await bench.boundary(ofWeight(4_000_001), "bad-blk-weight", ofWeight(4_000_000));
  });

  test("may hold a witness of 600,000 items", async () => {
    const [coin] = await bench.fund(buildScript(Op.OP_2, filled(2, 1)));
    await bench.accept(bench.holding(spend([{ ...coin, unlock: { witness: Array(600_000).fill(EMPTY) } }])));
  });

  test("has at most 20,000 legacy signature operations, with a bare multisig as 20", () => {
    const ofSigops = (extra) => {
      const script = concatBytes([filled(999, Op.OP_CHECKMULTISIG), filled(extra, Op.OP_CHECKSIG)]);
      return bench.block({ payouts: [{ value: 0, script }] });
    };
    return bench.boundary(ofSigops(21), "bad-blk-sigops", ofSigops(20));
  });

  test.each([
    ["p2sh", 4],
    ["p2wsh", 1],
    ["nested", 1],
  ])(
    "counts the signature operations of a %s spend at a cost of %i, and its multisig by its keys",
    async (kind, cost) => {
      const locked = (keys) =>
        LOCKS[kind](buildScript(Op.OP_0, Op.OP_IF, Op.OP_1 - 1 + keys, Op.OP_CHECKMULTISIG, Op.OP_ENDIF, Op.OP_1));
      const [within, over] = await bench.fund(locked(8 / cost), locked(8 / cost + 1));
      const spending = (coin) => bench.holding(spend([coin], [{ value: 0, script: filled(19_998, Op.OP_CHECKSIG) }]));
      await bench.boundary(spending(over), "bad-blk-sigops", spending(within));
    },
  );

  test("commits to its witnesses in the last output that looks like a commitment", () => {
    const wrong = { value: 0, script: witnessCommitmentScript([], filled(32, 1)) };
    return bench.boundary(
      withCoinbase((tx) => edited(tx, { outputs: [...tx.outputs, wrong] })),
      "bad-witness-merkle-match",
      withCoinbase((tx) => edited(tx, { outputs: [wrong, ...tx.outputs] })),
    );
  });

  test("has a coinbase witness of one 32-byte item", async () => {
    const withNonce = (...witness) => withCoinbase((tx) => withInput(tx, 0, { witness }));
    await bench.offer(withNonce(ZERO_HASH, EMPTY), "bad-witness-nonce-size");
    await bench.boundary(withNonce(filled(33)), "bad-witness-nonce-size", withNonce(ZERO_HASH));
  });

  test("needs a commitment only if it has witnesses", async () => {
    const [coin] = await bench.fund(LOCKS.p2wsh(ANYONE));
    const uncommitted = (...transactions) => bench.block({ segwit: false, transactions });
    await bench.boundary(uncommitted(spend([coin])), "unexpected-witness", uncommitted());
  });

  test("must decode, but may be followed by other bytes", async () => {
    const block = bench.block();
    await bench.offer({ raw: block.raw.subarray(0, -1) }, "undecodable");
    await bench.accept({ ...block, raw: concatBytes([block.raw, filled(3)]) });
  });
});

describe("a transaction", () => {
  test("has an input and an output", async () => {
    const coin = bench.coin();
    await bench.offer(bench.holding(spend([], [])), "bad-txns-vin-empty");
    await bench.boundary(
      bench.holding(spend([coin], [])),
      "bad-txns-vout-empty",
      bench.holding(spend([coin], paying(0))),
    );
  });

  test("pays amounts from zero to 21 million bitcoins, and no more than it spends", async () => {
    const coin = bench.coin();
    const payingOut = (...values) => bench.holding(spend([coin], paying(...values)));
    await bench.offer(payingOut(-1), "bad-txns-vout-negative");
    await bench.offer(payingOut(MAX_MONEY + 1), "bad-txns-vout-toolarge");
    await bench.offer(payingOut(2 ** 62, 2 ** 62), "bad-txns-vout-toolarge");
    await bench.offer(payingOut(MAX_MONEY, 1), "bad-txns-txouttotal-toolarge");
    await bench.offer(payingOut(MAX_MONEY - 1, 1), "bad-txns-in-belowout");
    await bench.boundary(payingOut(coin.value, 1), "bad-txns-in-belowout", payingOut(coin.value, 0));
  });

  test("names each coin once, and never the null one", async () => {
    const [a, b] = await bench.fund(ANYONE, ANYONE);
    const nothing = { value: 0, prevHash: ZERO_HASH, prevIndex: NULL_INDEX };
    await bench.offer(bench.holding(spend([a, nothing])), "bad-txns-prevout-null");
    await bench.boundary(bench.holding(spend([a, a])), "bad-txns-inputs-duplicate", bench.holding(spend([a, b])));
  });

  test.each([8, 9])("names each coin once among %i, which are compared in another way above eight", async (count) => {
    const coins = await bench.fund(...Array(count).fill(ANYONE));
    const repeating = spend(coins.with(-1, coins[1]));
    await bench.boundary(bench.holding(repeating), "bad-txns-inputs-duplicate", bench.holding(spend(coins)));
  });

  test("spends only coins that exist at its place in the block", async () => {
    const missing = "bad-txns-inputs-missingorspent";
    const coin = bench.coin();
    const parent = spend([coin], [...paying(5), { value: 5, script: buildScript(Op.OP_RETURN) }]);
    const child = spend([coinOf(parent)]);
    await bench.offer(bench.holding(parent, spend([coin])), missing);
    await bench.offer(bench.holding(parent, spend([coinOf(parent, 1)])), missing);
    await bench.boundary(bench.holding(child, parent), missing, bench.holding(parent, child));
    await bench.offer(bench.holding(spend([coin])), missing);
  });

  test("spends a coinbase only 100 blocks later", () => {
    const aged = (age) => bench.holding(spend([coinOf(bench.blocks[bench.next - age].transactions[0])]));
    return bench.boundary(aged(99), "bad-txns-premature-spend-of-coinbase", aged(100));
  });

  test("is locked until a height, or a median time past, unless all its sequences are final", async () => {
    for (const now of [() => bench.next, () => medianTimePast(bench.chain.tip)]) {
      const coin = bench.coin();
      const lockedTo = (lockTime) => bench.holding(spend([coin], undefined, { lockTime, sequence: 2 ** 32 - 2 }));
      await bench.boundary(lockedTo(now()), "bad-txns-nonfinal", lockedTo(now() - 1));
    }
    await bench.accept(bench.holding(spend([bench.coin()], undefined, { lockTime: 2 ** 32 - 1 })));
  });

  test.each([2, 2 ** 31, 2 ** 32 - 1])(
    "of version %i is held to relative locks by height and time",
    async (version) => {
      const [first, second] = await bench.fund(ANYONE, ANYONE);
      const funded = bench.tip.height;
      const waiting = (coin, sequence) => bench.holding(spend([coin], undefined, { version, sequence }));
      await bench.mineTo(funded + 4);
      await bench.boundary(waiting(first, 6), "bad-txns-nonfinal", waiting(first, 5));
      const waited = (1 << 22) + Math.floor((medianTimeAt(bench.tip.height) - medianTimeAt(funded - 1)) / 512);
      await bench.boundary(waiting(second, waited + 1), "bad-txns-nonfinal", waiting(second, waited));
    },
  );

  test("has no relative lock at version 1, or with the sequence's top bit set", async () => {
    const [a, b] = await bench.fund(ANYONE, ANYONE);
    const unlocked = [
      spend([a], undefined, { version: 1, sequence: 9 }),
      spend([b], undefined, { sequence: 2 ** 31 + 9 }),
    ];
    await bench.accept(bench.holding(...unlocked));
  });
});

describe("a mutated copy never counts against its header", () => {
  const replacing = (i, change) => (list) => list.with(i, withInput(list[i], 0, change));
  test.each([
    ["a repeated last transaction (CVE-2012-2459)", (list) => [...list, list[2]], "bad-txns-duplicate"],
    ["a missing transaction", (list) => list.slice(0, 2), "bad-txnmrklroot"],
    ["an altered transaction", replacing(2, { sequence: 0 }), "bad-txnmrklroot"],
    ["a stripped witness", replacing(1, { witness: [] }), "bad-witness-merkle-match"],
    ["an altered witness", replacing(1, { witness: [EMPTY, ANYONE] }), "bad-witness-merkle-match"],
    ["a witness padded past the weight limit", replacing(1, { witness: [filled(4e6)] }), "bad-witness-merkle-match"],
    ["a padded coinbase witness", replacing(0, { witness: [filled(64)] }), "bad-witness-nonce-size"],
  ])("%s", async (_, mutate, verdict) => {
    const coins = await bench.fund(LOCKS.p2wsh(ANYONE), ANYONE);
    const block = bench.holding(...coins.map((coin) => spend([coin])));
    const raws = mutate(block.transactions).map((tx) => tx.raw);
    await bench.boundary({ raw: encodeBlock(block.header.raw, raws) }, verdict, block);
  });
});

test("after all those blocks, the tables pass the audit", async () => {
  expect(await audit(bench.pool, bench.network)).toMatchObject({ tip: bench.tip.header.hash, problems: [] });
});
