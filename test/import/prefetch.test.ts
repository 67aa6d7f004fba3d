import { ChainCoin, EMPTY, NETWORKS, p2pkhScript, scriptHashOf, toHex } from "@assay/core";
import { scriptKeyOf } from "@assay/db/keys";
import { prefetchPages } from "@assay/db/write/prefetch";
import { ScriptTotals } from "@assay/db/write/script-totals";
import { expect, test } from "vitest";
import { createChain } from "../support/database.ts";
import { filled } from "../support/forge.ts";

test("the pages of a spent coin's script are read ahead, though the coin does not carry its script", async () => {
  await using db = await createChain();
  const [spent, paid] = [1, 2].map((byte) => p2pkhScript(filled(20, byte)));
  const totals = new ScriptTotals();
  totals.spend(spent, 70_000, 5);
  for (const script of [paid, EMPTY]) totals.fund(script, 70_000, 2);
  const coin = (byte, script) => ({ prevHash: filled(32, byte), prevIndex: 0, coin: new ChainCoin(3, 5, script) });
  const changes = { removed: [coin(3, EMPTY)], added: [coin(4, paid)] };

  const asked = [];
  const watched = new Proxy(db.pool, {
    apply(target, _, [strings, ...values]) {
      asked.push([strings, ...values.filter((value) => typeof value === "string")].join(" "));
      return target(strings, ...values);
    },
  });
  await prefetchPages(watched, NETWORKS.regtest, changes, [totals.takeDeltas()]);

  const askedOf = (text) => asked.find((query) => query.includes(text));
  for (const script of [spent, paid]) expect(askedOf("max(tx_count)")).toContain(scriptKeyOf(scriptHashOf(script)));
  expect(askedOf("row_script")).toContain(toHex(paid));
  expect(askedOf("row_script")).not.toContain(toHex(spent));
});
