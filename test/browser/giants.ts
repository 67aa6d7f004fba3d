import { addressOf, buildScript, buildTransaction, EMPTY, Op, p2shScript } from "@assay/core";

/** Anyone can spend these, so that making a hundred thousand transactions takes no signing. */
const openTo = (name) => {
  const redeem = buildScript(new TextEncoder().encode(name), Op.OP_DROP, Op.OP_1);
  return { script: p2shScript(redeem), unlock: buildScript(redeem) };
};
const BARE = { script: buildScript(Op.OP_1), unlock: EMPTY };
const FEE = 200;

function spend(coins, owners) {
  const value = Math.floor((coins.reduce((sum, coin) => sum + coin.value, 0) - FEE) / owners.length);
  const tx = buildTransaction({
    version: 2,
    lockTime: 0,
    inputs: coins.map(({ prevHash, prevIndex, owner }) => ({
      prevHash,
      prevIndex,
      script: owner.unlock,
      sequence: 0xffffffff,
      witness: [],
    })),
    outputs: owners.map(({ script }) => ({ value, script })),
  });
  const prevHash = Uint8Array.from(tx.hash);
  return { tx, coins: owners.map((owner, prevIndex) => ({ prevHash, prevIndex, value, owner })) };
}

/**
 * Mines a block of 5,000 transactions, a transaction of 20,000 inputs and an address with `history` transactions, each
 * with a small counterpart. Gives the blocks, and the path of each page as `[small, large]`.
 */
export function mineGiants(sim, history) {
  const first = sim.mine(0, { payouts: [{ value: 5e9, script: BARE.script }] });
  const blocks = [first, ...sim.mineMany(100)];
  const mine = (spends) => {
    blocks.push(sim.mine(0, { transactions: spends.map(({ tx }) => tx) }));
    return `/block/${sim.tip.height}`;
  };
  const [busy, quiet] = [openTo("busy"), openTo("quiet")];
  const split = spend(
    [{ prevHash: first.block.transactions[0].hash, prevIndex: 0, value: 5e9, owner: BARE }],
    [BARE, BARE, BARE],
  );
  const [forFan, forQuiet, forBusy] = split.coins;
  const fan = spend([forFan], Array(20_000).fill(BARE));
  const small = spend([forQuiet], [quiet, BARE]);
  const smallBlock = mine([split, fan, small]);
  const sweep = spend(fan.coins, [BARE]);
  mine([sweep]);

  const largeBlocks = [];
  for (let made = 0, coin = forBusy; made < history; made += 5000) {
    const run = Array.from({ length: 5000 }, () => {
      const next = spend([coin], [busy]);
      [coin] = next.coins;
      return next;
    });
    largeBlocks.push(mine(run));
  }
  const pages = {
    block: [smallBlock, largeBlocks[0]],
    transaction: [small, sweep].map(({ tx }) => `/tx/${tx.txid}`),
    address: [quiet, busy].map(({ script }) => `/address/${addressOf(script, sim.network)}`),
  };
  return { blocks, pages, fan: `/tx/${fan.tx.txid}` };
}
