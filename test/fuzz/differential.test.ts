/** Offers mutated blocks to Assay and to Bitcoin Core. FUZZ_BLOCKS sets how many, and FUZZ_SEED where to start. */
import {
  ancestorAt,
  blockSubsidy,
  DecodeError,
  decodeBlock,
  decodeHeader,
  encodeBlock,
  equalBytes,
  medianTimePast,
  SignatureHasher,
  scriptFlags,
  scriptRejection,
  toHex,
  verifyInput,
  witnessCommitmentIndex,
  ZERO_HASH,
} from "@assay/core";
import { audit } from "@assay/db";
import { Random, Simulator } from "@assay/simnet";
import { afterAll, expect, test } from "vitest";
import { hasBitcoind } from "../support/bitcoind.ts";
import { feed } from "../support/database.ts";
import { ANYONE, coinOf, withInput } from "../support/forge.ts";
import { createJudges, submitToCore } from "../support/judges.ts";
import { MUTATIONS, WEIGHTS } from "./mutations.ts";

const BLOCKS = Number(process.env.FUZZ_BLOCKS ?? 20_000);
const FIRST_SEED = Number(process.env.FUZZ_SEED ?? 1);
/** Each seed has a chain, a database and a node of its own, so a disagreement is quick to reproduce. */
const BLOCKS_PER_SEED = 1000;
const BLOCKS_PER_HEIGHT = 25;
const verdicts = new Map();

if (!hasBitcoind) throw new Error("Set BITCOIND to the path of a Bitcoin Core 31 bitcoind.");

/** Core's `submitblock`, unlike its network code, supplies a missing coinbase witness before it validates. */
function asCoreSeesIt(raw, { tree, network }) {
  try {
    const { header, transactions } = decodeBlock(raw);
    const [coinbase] = transactions;
    const segwit = tree.get(header.prevHash)?.height + 1 >= network.activation.segwit;
    if (!segwit || !coinbase?.inputs.length || coinbase.hasWitness || witnessCommitmentIndex(coinbase) < 0) return raw;
    const raws = transactions.with(0, withInput(coinbase, 0, { witness: [ZERO_HASH] })).map((tx) => tx.raw);
    return encodeBlock(header.raw, raws);
  } catch (error) {
    if (error instanceof DecodeError) return raw;
    throw error;
  }
}

/** The reason for each input whose script fails. Of several, Core reports whichever one a thread reaches first. */
function scriptFailures(raw, honest, { tree, network }) {
  const { header, transactions } = decodeBlock(raw);
  const makers = [...honest.flatMap(({ block }) => block.transactions), ...transactions];
  const flags = scriptFlags(header.hash, tree.get(header.hash).height, network);
  return transactions.slice(1).flatMap((tx) => {
    const spent = tx.inputs.map(
      (input) => makers.find(({ hash }) => equalBytes(hash, input.prevHash)).outputs[input.prevIndex],
    );
    const errors = spent.map((_, i) => verifyInput(new SignatureHasher(tx, spent), i, flags));
    return errors.filter(Boolean).map((error) => scriptRejection(error).reason);
  });
}

/** Odd seeds have every rule from the start. Even ones cross each activation during the run. */
function activationFor(seed, random) {
  const forks = seed % 2 ? [] : ["bip34", "dersig", "cltv", "csv", "segwit"];
  return Object.fromEntries(forks.map((fork) => [fork, 130 + random.below(fork === "segwit" ? 60 : 250)]));
}

const seeds = Array.from({ length: Math.ceil(BLOCKS / BLOCKS_PER_SEED) }, (_, i) => FIRST_SEED + i);

test.each(seeds)("seed %i: every verdict, tip and the final UTXO set are Core's", async (seed) => {
  const random = new Random(seed);
  await using judges = await createJudges(activationFor(seed, random));
  const { chain, core, network, pool } = judges;
  const sim = new Simulator({ seed, network, coinFloor: 20 });
  // Before segwit, the simulator must keep to the kinds of wallet that need no witness.
  const anyWallet = sim.newWallet.bind(sim);
  sim.newWallet = () =>
    anyWallet(sim.tip.height < network.activation.segwit ? random.pick(["p2pkh", "p2shMultisig", "p2pk"]) : undefined);
  // The first rewards are the simulator's. Later ones go to anyone and stay unspent, for the mutations to use.
  const toAnyone = () => ({ payouts: [{ value: blockSubsidy(sim.tip.height + 1, network), script: ANYONE }] });
  const honest = [sim.tip, ...sim.mineMany(10)];
  while (honest.length < 125) honest.push(sim.mine(0, toAnyone()));
  await feed(chain, honest.slice(1));
  for (const { block } of honest.slice(1)) await submitToCore(core, block.raw);

  const offered = [];
  async function offer(bytes, how) {
    const raw = asCoreSeesIt(bytes, chain);
    const [ours, theirs] = await Promise.all([chain.submit(raw), submitToCore(core, raw)]);
    const tip = await core.rpc("getbestblockhash");
    const same =
      ours === theirs || (ours.startsWith("block-script") && scriptFailures(raw, honest, chain).includes(theirs));
    if (!same || chain.tip.hash !== tip) {
      expect({ verdict: ours, tip: chain.tip.hash }, `${how}: ${toHex(raw)}`).toEqual({ verdict: theirs, tip });
    }
    return ours;
  }

  for (let count = 0; count < BLOCKS_PER_SEED; ) {
    const parent = chain.tree.get(sim.tip.block.header.hash);
    const { block, height } = sim.mine(1 + random.below(3), toAnyone());
    const rewardAt = (at) => ({
      coin: coinOf(honest[at].block.transactions[0]),
      medianTime: medianTimePast(ancestorAt(parent, at - 1)),
    });
    const round = {
      ...{ random, block, height, offered, rewardAt },
      medianTime: medianTimePast(parent),
      segwit: height >= network.activation.segwit,
      spare: rewardAt(11).coin,
      earlier: honest.slice(-3).flatMap((each) => each.block.transactions),
    };
    // A valid mutant takes the tip. The next height's mutants build on the honest block, so each tries a reorg.
    for (let tries = 0; tries < BLOCKS_PER_HEIGHT && count < BLOCKS_PER_SEED && chain.tip.height < height; tries++) {
      const name = random.weighted(WEIGHTS);
      const raw = MUTATIONS[name](round);
      const verdict = await offer(raw, `mutant ${++count} (${name}) at height ${height}`);
      verdicts.set(verdict, (verdicts.get(verdict) ?? 0) + 1);
      if (verdict !== "undecodable") offered.push(decodeHeader(raw).hash);
    }
    expect(["accepted", "inconclusive", "duplicate"]).toContain(await offer(block.raw, `honest block ${height}`));
    honest.push(sim.tip);
  }

  const { muhash } = await core.rpc("gettxoutsetinfo", "muhash");
  expect(await audit(pool, network)).toMatchObject({ muhash, problems: [] });
  console.log(`Seed ${seed}: ${BLOCKS_PER_SEED} mutated blocks, up to height ${chain.tip.height}, no disagreement.`);
});

afterAll(() => {
  const rows = [...verdicts].sort((a, b) => b[1] - a[1]);
  console.log(rows.map(([verdict, count]) => `${String(count).padStart(7)}  ${verdict}`).join("\n"));
  console.log(`${rows.reduce((sum, [, count]) => sum + count, 0)} mutated blocks, ${rows.length} different verdicts.`);
});
