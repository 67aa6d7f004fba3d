/** Transactions and blocks made by hand, with scripts of any form and mostly no signatures. */
import {
  blockSubsidy,
  buildScript,
  buildTransaction,
  concatBytes,
  EMPTY,
  genesisBlock,
  NETWORKS,
  Op,
  p2shScript,
  SEQUENCE_FINAL,
  sha256,
  tapLeafHash,
  utf8,
  witnessProgramScript,
} from "@assay/core";
import { assembleBlock, Key } from "@assay/simnet";

export const ANYONE = buildScript(Op.OP_1);
export const START_TIME = 1_735_689_600;

export const keyNamed = (name) => new Key(sha256(utf8(String(name))));
export const filled = (length, byte = 0) => new Uint8Array(length).fill(byte);
export const coinOf = (tx, prevIndex = 0) => ({ ...tx.outputs[prevIndex], prevHash: tx.hash, prevIndex });

/** Each coin may carry `unlock` (its input's `script` and `witness`) and a `sequence` of its own. */
export function spend(coins, outputs, { version = 2, lockTime = 0, sequence = SEQUENCE_FINAL } = {}) {
  const inputs = coins.map((coin) => ({ sequence, ...coin, script: EMPTY, witness: [], ...coin.unlock }));
  const total = coins.reduce((sum, coin) => sum + coin.value, 0);
  return buildTransaction({ version, inputs, outputs: outputs ?? [{ value: total, script: ANYONE }], lockTime });
}

export function edited(tx, change) {
  const { version, inputs, outputs, lockTime } = tx;
  return buildTransaction({ version, inputs, outputs, lockTime, ...change });
}

export const withInput = (tx, i, change) => edited(tx, { inputs: tx.inputs.with(i, { ...tx.inputs[i], ...change }) });

const INTERNAL_KEY = keyNamed("internal");

/** Ways to put a script behind an output. Each gives the output's `script`, and `unlock(items)` for its input. */
export const LOCKS = {
  bare: (code) => ({ script: code, unlock: (items = []) => ({ script: buildScript(...items), witness: [] }) }),
  p2sh: (code) => ({
    script: p2shScript(code),
    unlock: (items = []) => ({ script: buildScript(...items, code), witness: [] }),
  }),
  p2wsh: (code) => ({
    script: witnessProgramScript(0, sha256(code)),
    unlock: (items = []) => ({ script: EMPTY, witness: [...items, code] }),
  }),
  nested(code) {
    const { script, unlock } = LOCKS.p2wsh(code);
    return { script: p2shScript(script), unlock: (items) => ({ ...unlock(items), script: buildScript(script) }) };
  },
  tapscript(code, leafVersion = 0xc0) {
    const { publicKey } = INTERNAL_KEY.tweaked(tapLeafHash(code, leafVersion));
    const control = concatBytes([Uint8Array.of(leafVersion | (publicKey[0] & 1)), INTERNAL_KEY.publicKey.subarray(1)]);
    return {
      script: witnessProgramScript(1, publicKey.subarray(1)),
      unlock: (items = []) => ({ script: EMPTY, witness: [...items, code, control] }),
    };
  },
};

let blocksMade = 0;

export const genesisOf = (network = NETWORKS.regtest) => ({ ...genesisBlock(network), height: 0, network });

/** A block on `parent` that pays the subsidy to anyone, unlike any other block. `plan` overrides any part of it. */
export function blockOn(parent, plan = {}) {
  const { network, header } = parent;
  const height = parent.height + 1;
  const block = assembleBlock({
    prevHash: header.hash,
    height,
    time: Math.max(START_TIME, header.time + 600),
    bits: header.bits,
    payouts: [{ value: blockSubsidy(height, network), script: ANYONE }],
    segwit: height >= network.activation.segwit,
    tag: String(++blocksMade).padStart(8, "0"),
    ...plan,
  });
  return { ...block, height, network, parent };
}

export function blocksOn(parent, count, plan = {}) {
  const blocks = [];
  while (blocks.length < count) blocks.push(blockOn(blocks.at(-1) ?? parent, plan));
  return blocks;
}
