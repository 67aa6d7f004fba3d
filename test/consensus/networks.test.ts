import {
  bip30Mode,
  bitsFromTarget,
  blockSubsidy,
  CONSENSUS_FLAGS,
  checkHeaderInChain,
  checkInputs,
  checkSpends,
  checkTransaction,
  Flag,
  genesisBlock,
  getNetwork,
  hasProofOfWork,
  jumpFor,
  MAX_MONEY,
  NETWORKS,
  requiredBits,
  scheduledSupply,
  scriptFlags,
  targetFromBits,
} from "@assay/core";
import { describe, expect, test } from "vitest";
import { ANYONE, blockOn, filled, genesisOf, spend } from "../support/forge.ts";

const { mainnet, testnet3, testnet4, signet, regtest } = NETWORKS;
const EASIEST = 0x1d00ffff;
const HARD = 0x1c010000;
const TWO_WEEKS = 1_209_600;
const START = 1_700_000_000;

/** Entries from `height` on, with no proof of work: one for each set of fields, ten minutes apart unless it says. */
function entries(height, fields) {
  let parent = null;
  for (const [i, each] of fields.entries()) {
    const time = parent ? parent.time + 600 : START;
    parent = { height: height + i, time, bits: HARD, ...each, parent, jump: parent && jumpFor(parent) };
  }
  return parent;
}
/** The last block of a difficulty period that took `seconds`. */
const period = (seconds, first = {}, last = {}) =>
  entries(2016, [first, ...Array(2014).fill({}), { time: START + seconds, ...last }]);

test.each(Object.values(NETWORKS))("$name's genesis block has its known hash and valid work", (network) => {
  const { header } = genesisBlock(network);
  expect([header.hash, hasProofOfWork(header, network)]).toEqual([network.genesis.hash, true]);
});

describe("targets", () => {
  test("negative, zero and overflowing encodings allow no hash, and nor does a target above the limit", () => {
    const meets = (bits) => hasProofOfWork({ bits, hash: "00".repeat(32) }, mainnet);
    expect([0x1c800001, 0x1d000000, 0x01003456, 0x23000001, 0x1d010000].map(meets)).toEqual(Array(5).fill(false));
    expect([EASIEST, 0x01010000].map(meets)).toEqual([true, true]);
  });

  test("a hash may equal its target", () => {
    const hashAt = (extra) => (targetFromBits(HARD) + extra).toString(16).padStart(64, "0");
    expect([0n, 1n].map((extra) => hasProofOfWork({ bits: HARD, hash: hashAt(extra) }, mainnet))).toEqual([
      true,
      false,
    ]);
  });

  test("the compact form keeps its sign bit clear", () => {
    expect([0x7fn, 0x80n, 0x92340000n].map(bitsFromTarget)).toEqual([0x017f0000, 0x02008000, 0x05009234]);
  });
});

describe("retargets", () => {
  const bitsAfter = (seconds, network = mainnet) => requiredBits(period(seconds), START + seconds + 1, network);

  test("follow the period's length, by at most a factor of four either way", () => {
    expect([1, 2, 1 / 2].map((factor) => bitsAfter(TWO_WEEKS * factor))).toEqual([HARD, 0x1c020000, 0x1c008000]);
    expect([-1, 0, 1e6].map((extra) => bitsAfter(TWO_WEEKS * 4 + extra))).toEqual([0x1c03ffff, 0x1c040000, 0x1c040000]);
    expect([1, 0, -1e6].map((extra) => bitsAfter(TWO_WEEKS / 4 + extra))).toEqual([0x1b40000d, 0x1b400000, 0x1b400000]);
  });

  test("stop at the network's lowest difficulty", () => {
    for (const network of [mainnet, signet]) {
      const { bits } = network.genesis;
      expect(requiredBits(period(TWO_WEEKS * 4, { bits }, { bits }), 0, network)).toBe(bits);
    }
  });

  test("happen only at a period's start, and never on regtest", () => {
    expect(requiredBits(period(1).parent, START, mainnet)).toBe(HARD);
    expect(bitsAfter(1, regtest)).toBe(HARD);
  });
});

describe("the 20-minute rule", () => {
  test.each([testnet3, testnet4])(
    "on $name, requires the lowest difficulty from 20 minutes and a second",
    (network) => {
      const parent = entries(2016, [{}, {}]);
      expect([1200, 1201].map((gap) => requiredBits(parent, parent.time + gap, network))).toEqual([HARD, EASIEST]);
    },
  );

  test("then returns to the last real difficulty, looking no further back than the period's start", () => {
    const easy = { bits: EASIEST };
    expect(requiredBits(entries(2016, [{}, easy, easy]), START, testnet3)).toBe(HARD);
    expect(requiredBits(entries(2015, [{}, easy, easy]), START, testnet3)).toBe(EASIEST);
  });

  test("does not apply to a period's first block, nor on mainnet or signet", () => {
    expect(requiredBits(period(TWO_WEEKS), START * 2, testnet3)).toBe(HARD);
    for (const network of [mainnet, signet]) expect(requiredBits(entries(2016, [{}]), START * 2, network)).toBe(HARD);
  });
});

describe("BIP94", () => {
  test("testnet4 retargets from the period's first block, so an easy last block does not reset the difficulty", () => {
    const parent = period(TWO_WEEKS, {}, { bits: EASIEST });
    expect([testnet4, testnet3].map((network) => requiredBits(parent, 0, network))).toEqual([HARD, EASIEST]);
  });

  test("a period's first block, and only that, is at most ten minutes older than its parent", () => {
    const check = (parent, age, network) => () =>
      checkHeaderInChain({ version: 4, bits: HARD, time: parent.time - age }, parent, network, START * 2);
    const last = period(TWO_WEEKS);
    expect(check(last, 601, testnet4)).toThrow("time-timewarp-attack");
    expect(check(last, 600, testnet4)).not.toThrow();
    expect(check(last.parent, 601, testnet4)).not.toThrow();
    expect(check(last, 601, testnet3)).not.toThrow();
  });
});

describe("script flags", () => {
  const BURIED = {
    dersig: Flag.DERSIG,
    cltv: Flag.CHECKLOCKTIMEVERIFY,
    csv: Flag.CHECKSEQUENCEVERIFY,
    segwit: Flag.NULLDUMMY,
  };

  test.each([
    ["mainnet", { dersig: 363_725, cltv: 388_381, csv: 419_328, segwit: 481_824 }],
    ["testnet3", { dersig: 330_776, cltv: 581_885, csv: 770_112, segwit: 834_624 }],
    ["testnet4", { dersig: 1, cltv: 1, csv: 1, segwit: 1 }],
    ["signet", { dersig: 1, cltv: 1, csv: 1, segwit: 1 }],
  ])("on %s, each begins at its height", (name, heights) => {
    const at = (height) => scriptFlags("", height, NETWORKS[name]);
    for (const [fork, flag] of Object.entries(BURIED)) {
      expect([at(heights[fork] - 1) & flag, at(heights[fork]) & flag]).toEqual([0, flag]);
    }
    expect([at(0), at(heights.segwit)]).toEqual([Flag.P2SH | Flag.WITNESS | Flag.TAPROOT, CONSENSUS_FLAGS]);
  });

  test("three historical blocks are excused a rule, each on its own network", () => {
    const p2sh = "00000000000002dc756eebf4f49723ed8d30cc28a5f108eb94b1ba88ac4f9c22";
    const taproot = "0000000000000000000f14c35b2d841e986ab5441de8c585d5ffe55ea1e395ad";
    expect(scriptFlags(p2sh, 170_060, mainnet)).toBe(0);
    expect(scriptFlags(taproot, 692_261, mainnet)).toBe(CONSENSUS_FLAGS & ~Flag.TAPROOT);
    expect(scriptFlags("00000000dd30457c001f4095d208cc1296b0eed002427aa599874af7a432b105", 514, testnet3)).toBe(0);
    expect(scriptFlags(p2sh, 170_060, testnet3) & Flag.P2SH).toBe(Flag.P2SH);
  });

  test("activation heights can be moved on regtest only", () => {
    const moved = (name) => getNetwork(name, { activation: { csv: 7 } }).activation.csv;
    expect([moved("regtest"), moved("mainnet")]).toEqual([7, 419_328]);
  });
});

describe("BIP30", () => {
  test("mainnet's two duplicates overwrite, at their own heights only", () => {
    const duplicates = [
      [91_842, "00000000000a4d0a398161ffc163c503763b1f4360639393e0e4c8e300e0caec"],
      [91_880, "00000000000743f190a18c5577a3c2d2a1f610ae9601ac046a38084ccb7cd721"],
    ];
    for (const [height, hash] of duplicates) {
      const modes = [height, height + 1].map((at) => bip30Mode(entries(at, [{ hash }]), mainnet));
      expect(modes).toEqual(["overwrites", "enforced"]);
    }
  });

  test.each([
    ["mainnet", 227_931],
    ["testnet3", 21_111],
  ])("on %s it rests after the real BIP34 block, and applies again from height 1,983,702", (name, bip34) => {
    const network = NETWORKS[name];
    const mode = (height, hash = network.bip34Hash) => bip30Mode({ height, parent: { height: bip34, hash } }, network);
    const modes = [bip34, bip34 + 1, 1_983_701, 1_983_702].map((height) => mode(height));
    expect(modes).toEqual(["enforced", "off", "off", "enforced"]);
    expect(mode(bip34 + 1, "another chain's")).toBe("enforced");
  });
});

describe("amounts that no test chain reaches", () => {
  const coin = (value, n = 1) => ({
    value,
    script: ANYONE,
    height: 1,
    coinbase: false,
    prevHash: filled(32, n),
    prevIndex: 0,
  });
  const nothing = [{ value: 0, script: ANYONE }];

  test("the subsidy halves every 210,000 blocks, down to nothing", () => {
    const heights = [209_999, 210_000, 6_929_999, 6_930_000, 64 * 210_000];
    expect(heights.map((height) => blockSubsidy(height, mainnet))).toEqual([50e8, 25e8, 1, 0, 0]);
    expect(scheduledSupply(7_000_000, mainnet)).toBe(2_099_999_997_690_000 - 50e8);
  });

  test("a transaction's inputs add up to at most 21 million bitcoins", () => {
    const feeOf = (...coins) => checkInputs(spend(coins, nothing), coins, 2);
    expect(feeOf(coin(MAX_MONEY), coin(0, 2))).toBe(MAX_MONEY);
    expect(() => feeOf(coin(MAX_MONEY), coin(1, 2))).toThrow("bad-txns-inputvalues-outofrange");
  });

  test("and so do a block's fees", () => {
    const feesOf = (...coins) => {
      const block = blockOn(genesisOf(), { transactions: coins.map((each) => spend([each], nothing)) });
      return checkSpends(block, [[], ...coins.map((each) => [each])], { height: 2, network: regtest }).totalFees;
    };
    expect(feesOf(coin(MAX_MONEY), coin(0, 2))).toBe(MAX_MONEY);
    expect(() => feesOf(coin(MAX_MONEY), coin(1, 2))).toThrow("bad-txns-accumulated-fee-outofrange");
  });

  test("a transaction is at most 1,000,000 bytes without its witnesses", () => {
    const ofSize = (size) => spend([coin(0)], [{ value: 0, script: filled(size - 64) }]);
    expect(ofSize(1_000_000).size).toBe(1_000_000);
    expect(() => checkTransaction(ofSize(1_000_000))).not.toThrow();
    expect(() => checkTransaction(ofSize(1_000_001))).toThrow("bad-txns-oversize");
  });
});
