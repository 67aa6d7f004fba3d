/** Ways to change a valid block. Each takes the round's context and gives raw bytes, valid or not. */
import {
  buildScript,
  concatBytes,
  EMPTY,
  encodeBlock,
  encodeHeader,
  MAX_MONEY,
  Op,
  outputTotal,
  pushNumber,
  witnessCommitmentIndex,
  witnessCommitmentScript,
  ZERO_HASH,
} from "@assay/core";
import { sealBlock } from "@assay/simnet";
import { ANYONE, coinOf, edited, filled, LOCKS, spend, withInput } from "../support/forge.ts";
import { NOW } from "../support/judges.ts";
import { element, randomProgram } from "./programs.ts";

const near = (random, value) => value - 1 + random.below(3);

function garbled(random, bytes) {
  const at = random.below(bytes.length);
  if (bytes.length > 0 && random.chance(0.6)) return bytes.with(at, bytes[at] ^ (1 << random.below(8)));
  const inserted = random.pick([EMPTY, random.bytes(1), Uint8Array.of(0), Uint8Array.of(0xfd, 1, 0)]);
  return concatBytes([bytes.subarray(0, at), inserted, bytes.subarray(at + random.below(2))]);
}

/** Mines the transactions under a fresh witness commitment, so that the change is judged for itself. */
function resealed({ block }, [coinbase, ...rest], header = {}) {
  const index = witnessCommitmentIndex(coinbase);
  if (index < 0) return sealBlock({ ...block.header, ...header }, [coinbase, ...rest]).raw;
  const outputs = coinbase.outputs.with(index, { value: 0, script: witnessCommitmentScript(rest, ZERO_HASH) });
  return sealBlock({ ...block.header, ...header }, [edited(coinbase, { outputs }), ...rest]).raw;
}

const adding = (round, ...transactions) => resealed(round, [...round.block.transactions, ...transactions]);

function changedInput(random, tx) {
  const i = random.below(tx.inputs.length);
  const { script, witness, prevHash } = tx.inputs[i];
  const item = random.below(witness.length);
  const change = random.pick([
    () => ({ script: garbled(random, script) }),
    () => ({ script: concatBytes([random.pick([ANYONE, buildScript(Op.OP_NOP)]), script]) }),
    () => ({ witness: witness.toSpliced(item, 1, garbled(random, witness[item] ?? EMPTY)) }),
    () => ({ witness: witness.toSpliced(item, 1, garbled(random, witness[item] ?? EMPTY)) }),
    () => ({ witness: witness.toSpliced(item, 1) }),
    () => ({ witness: witness.toSpliced(random.below(witness.length + 1), 0, element(random)) }),
    () => ({ witness: [...witness, Uint8Array.of(0x50)] }),
    () => ({ prevIndex: random.pick([0, 1, 2, 2 ** 32 - 1]) }),
    () => ({ prevHash: random.pick([ZERO_HASH, prevHash.toReversed()]), prevIndex: 2 ** 32 - 1 }),
  ]);
  return withInput(tx, i, change());
}

function changedCoinbase({ random, block, height }) {
  const [coinbase] = block.transactions;
  const [payout, ...others] = coinbase.outputs;
  const padded = (length) => concatBytes([pushNumber(height), filled(100)]).subarray(0, length);
  return random.pick([
    () => edited(coinbase, { outputs: [{ ...payout, value: near(random, payout.value) }, ...others] }),
    () => withInput(coinbase, 0, { script: padded(random.pick([0, 1, 2, 3, 100, 101])) }),
    () => withInput(coinbase, 0, { script: concatBytes([pushNumber(near(random, height)), ANYONE]) }),
    () => withInput(coinbase, 0, { witness: random.pick([[filled(31)], [filled(32, 1)], [ZERO_HASH, EMPTY]]) }),
    () => edited(withInput(coinbase, 0, { sequence: 0 }), { lockTime: near(random, height) }),
    () => edited(coinbase, { outputs: [payout] }),
    () => edited(coinbase, { outputs: [] }),
    () =>
      edited(coinbase, {
        outputs: [...coinbase.outputs, { value: 0, script: garbled(random, others[0]?.script ?? EMPTY) }],
      }),
    () => changedInput(random, coinbase),
  ])();
}

export const MUTATIONS = {
  program: (round) => adding(round, ...randomProgram(round.random, round.spare, round.segwit)),

  input(round) {
    const { random, block } = round;
    const t = 1 + random.below(block.transactions.length - 1);
    return resealed(
      round,
      [...block.transactions.slice(0, t), changedInput(random, block.transactions[t])].map(
        // With later transactions gone, their fees are too.
        (tx, i) => (i > 0 ? tx : edited(tx, { outputs: tx.outputs.with(0, { value: 0, script: ANYONE }) })),
      ),
    );
  },

  coinbase: (round) => sealBlock(round.block.header, round.block.transactions.with(0, changedCoinbase(round))).raw,

  header(round) {
    const { random, block, medianTime } = round;
    const change = random.pick([
      { version: random.pick([0, 1, 2, 3, 4, -1, -(2 ** 31), 2 ** 31 - 1]) },
      { time: near(random, medianTime) },
      { time: NOW + 7200 + random.pick([1, 2, 2 ** 31]) },
      { bits: random.pick([0x207ffffe, 0x2070ffff, 0x21007fff, 0x2100ffff]) },
      { prevHash: random.pick([...round.offered.slice(-20), "11".repeat(32)]) },
    ]);
    if (random.chance(0.85)) return resealed(round, block.transactions, change);
    const bits = random.pick([0, 0x1d00ffff, 0x20800001, 0x22000100, 0xff123456, block.header.bits]);
    return concatBytes([encodeHeader({ ...block.header, bits, nonce: random.below(1e9) }), block.raw.subarray(80)]);
  },

  order(round) {
    const { random, block } = round;
    const list = block.transactions;
    const [i, j] = [random.below(list.length), random.below(list.length)];
    const changed = random.pick([
      () => list.with(i, list[j]).with(j, list[i]),
      () => list.toSpliced(i, 1),
      () => list.toSpliced(i, 0, list[j]),
      () => [...list, random.pick(round.earlier)],
      () => [...list, spend([round.spare]), spend([round.spare], undefined, { version: 1 })],
    ])();
    return resealed(round, changed);
  },

  /** The header stays, so none of these may count against its hash. */
  body({ random, block }) {
    const list = block.transactions;
    const t = random.below(list.length);
    const changed = random.pick([
      () => [...list, ...list.slice(-1 - random.below(2))],
      () => list.slice(0, t),
      () => list.with(t, changedInput(random, list[t])),
      () => list.with(t, edited(list[t], { inputs: list[t].inputs.map((input) => ({ ...input, witness: [] })) })),
    ])();
    const raws = changed.map((tx) => tx.raw);
    return encodeBlock(block.header.raw, raws);
  },

  bytes: ({ random, block }) =>
    random.chance(0.9) ? garbled(random, block.raw) : block.raw.subarray(0, random.below(block.raw.length)),

  amounts(round) {
    const { random, spare } = round;
    const values = [0, 1, -1, spare.value, spare.value + 1, MAX_MONEY, MAX_MONEY + 1, 2 ** 62, -(2 ** 63)];
    const outputs = Array.from({ length: random.below(3) }, () => ({ value: random.pick(values), script: ANYONE }));
    const tx = spend(random.chance(0.1) ? [spare, spare] : [spare], outputs);
    const [coinbase, ...rest] = round.block.transactions;
    const value = near(random, coinbase.outputs[0].value + Math.min(spare.value - outputTotal(outputs), spare.value));
    const claim = coinbase.outputs.with(0, { value: Math.max(value, 0), script: ANYONE });
    return resealed(round, [edited(coinbase, { outputs: claim }), ...rest, tx]);
  },

  locks(round) {
    const { random, height, medianTime, block } = round;
    const age = random.pick([99, 100, 101, 102]);
    const { coin, medianTime: since } = round.rewardAt(height - age);
    const sequences = [near(random, age), (1 << 22) + near(random, (medianTime - since) >> 9), 0, 2 ** 32 - 1];
    const lockTime = random.pick([0, 0, ...[height, medianTime, block.header.time, 5e8].map((at) => near(random, at))]);
    const sequence = (random.pick(sequences) | random.pick([0, 0, 0, 1 << 31, 1 << 16, 1 << 23])) >>> 0;
    return adding(round, spend([coin], undefined, { version: random.pick([1, 2, 2, 2 ** 31]), lockTime, sequence }));
  },

  /** Near the limit on signature operations, counted in outputs and in a script that is spent. */
  sigops(round) {
    const { random, spare, segwit, block } = round;
    const checks = Array.from({ length: random.below(40) }, () =>
      random.pick([[Op.OP_CHECKSIG], [Op.OP_3, Op.OP_CHECKMULTISIG], [Op.OP_0, Op.OP_CHECKMULTISIGVERIFY]]),
    );
    const kind = random.pick(segwit ? ["p2sh", "p2wsh", "nested", "tapscript"] : ["p2sh"]);
    const lock = LOCKS[kind](buildScript(Op.OP_0, Op.OP_IF, ...checks.flat(), Op.OP_ENDIF, Op.OP_1));
    const script = concatBytes([
      filled(980 + random.below(21), Op.OP_CHECKMULTISIG),
      filled(random.below(20), Op.OP_CHECKSIG),
    ]);
    const funding = spend(
      [spare],
      [lock, { script }].map((each) => ({ value: 1, script: each.script })),
    );
    return resealed(round, [...block.transactions, funding, spend([{ ...coinOf(funding), unlock: lock.unlock() }])]);
  },
};

/** How often each is chosen. */
export const WEIGHTS = {
  program: 40,
  input: 16,
  coinbase: 7,
  header: 6,
  order: 6,
  body: 6,
  bytes: 6,
  amounts: 4,
  locks: 7,
  sigops: 2,
};
