import { addressOf, buildScript, Op, utf8 } from "@assay/core";
import { mineInvalid, SPEND_MIX } from "@assay/simnet";

export const HOSTILE_TAG = "<script>alert(1)</script>\u202egnp.exe";
export const HOSTILE_NOTE = '=HYPERLINK("x"),<img src=x onerror=alert(1)>\u202e\u0007 שלום';

/** Puts one of everything that the explorer draws on the site's chain, and returns where each is. */
export async function playStory(site) {
  const { sim } = site;
  const pay = (payouts, options) => {
    const coin = sim.takeCoin();
    const change = coin.value - payouts.reduce((sum, { value }) => sum + value, 2000);
    return change > 10_000
      ? sim.spend([coin], [...payouts, { value: change, wallet: sim.newWallet("p2wpkh") }], options)
      : pay(payouts, options);
  };
  await site.connect([...sim.mineMany(108), ...sim.mineMany(3, 6)]);

  // A coin of every kind, spent together. The simulator must not spend them first, so nothing random comes between.
  const kinds = Object.keys(SPEND_MIX);
  const funding = pay(kinds.map((kind, i) => ({ value: 1_000_000 * (i + 1), wallet: sim.newWallet(kind) })));
  const shop = sim.newWallet("p2wpkh");
  const note = { value: 0, script: buildScript(Op.OP_RETURN, utf8(HOSTILE_NOTE)) };
  const mixed = sim.spend(
    funding.created.slice(0, kinds.length),
    [{ value: 30_000_000, script: shop.script }, { value: 14_990_000, wallet: sim.newWallet("taproot") }, note],
    { lockTime: 100 },
  );
  const tagged = sim.mine(0, { tag: HOSTILE_TAG });
  sim.checkout(tagged);
  const busy = sim.mine(40);
  pay([{ value: 1_234_567, script: shop.script }]);
  await site.connect([tagged, busy, sim.mine(3)]);

  const survivor = pay([{ value: 70_000, wallet: sim.newWallet() }]);
  const first = sim.mine();
  const dropped = pay([{ value: 80_000, wallet: sim.newWallet() }]);
  const stale = sim.mine();
  await site.connect([first, stale]);
  sim.rewind(2);
  sim.resubmit([survivor]);
  await site.connect(sim.mineMany(3));
  const invalid = mineInvalid(sim, "overpaidCoinbase");
  await site.connect([invalid]);
  await site.connect(sim.mineMany(2, 5));

  const replaced = pay([{ value: 500_000, script: shop.script }]);
  const pending = sim.bumpFee(replaced, 3000);
  for (let i = 0; i < 14; i++) sim.pay();
  await site.announce(sim.pending);
  await site.recordReplacement(replaced, pending);
  const address = addressOf(shop.script, sim.network);
  return {
    pay,
    kinds,
    funding,
    shop,
    address,
    mixed,
    tagged,
    busy,
    survivor,
    dropped,
    stale,
    invalid,
    replaced,
    pending,
  };
}
