import { mempoolHistory } from "@assay/db/read/mempool-history";
import { replacementTimeline } from "@assay/db/read/replacements";
import { afterAll, beforeAll, expect, test } from "vitest";
import { expectSoundPage, launchBrowser, openPage } from "../support/browser.ts";
import { serveAssay } from "../support/cli.ts";
import { createDatabase } from "../support/database.ts";

let [db, demo, browser] = [null, null, null];
beforeAll(async () => {
  db = await createDatabase();
  [demo, browser] = await Promise.all([
    serveAssay(["start", "--database-url", db.url, "--demo-size", "small", "--demo-block-seconds", "0"]),
    launchBrowser(),
  ]);
});
afterAll(async () => {
  await Promise.all([browser?.close(), demo?.stop()]);
  await db.drop();
});

test("the demo's tour leads to each story, explained with its guesses labelled", async () => {
  await using page = await openPage(browser, demo.url);
  const stops = {
    "an arbitrator signs a split":
      /A guess This may settle an escrow.*2-of-3 multisig \(P2WSH\), signed by keys 2 and 3/s,
    "open a channel": /A guess Output 0 may open a payment channel/,
    "close it": /A guess This may close a payment channel/,
    "a time-locked refund": /A guess This may be a payment channel's refund.*not valid until after block \d+/s,
    "mix equal amounts": /A guess This may be a CoinJoin.*Equal outputs: 0, 1, 2/s,
  };
  for (const [link, explanation] of Object.entries(stops)) {
    await page.goto("/");
    await page.getByRole("link", { name: link }).click();
    expect(await page.locator("#insights").textContent()).toMatch(explanation);
    if (link.includes("arbitrator")) await expectSoundPage(page, "insights");
  }
  await page.goto("/");
  await expectSoundPage(page, "tour");
  await page.getByRole("link", { name: "asks to be paid" }).click();
  await page
    .getByText(/confirmed/i)
    .first()
    .waitFor();
  expect(await page.locator("main").textContent()).toContain("Order of flowers");
});

test("the demo has a payment that waits, one that was sped up, a past fork, and samples to try", async () => {
  await using page = await openPage(browser, demo.url);
  const main = () => page.locator("main").textContent();
  await page.goto("/");
  await page.getByRole("link", { name: "where it stands in the queue" }).click();
  expect(await main()).toMatch(/0\.4\d* sat\/vB/);
  await page.goto("/");
  await page.getByRole("link", { name: "raised the fee twice" }).click();
  expect(await main()).toContain("Sped up and confirmed: it paid the same 2 addresses");
  const txid = new URL(page.url()).pathname.split("/").at(-1);
  expect((await replacementTimeline(db.pool, txid)).map(({ fee }) => fee)).toEqual([141, 423, 3525]);
  expect(await (await fetch(`${demo.url}/api/v1/reorgs`)).json()).toMatchObject([{ depth: 1 }]);
  expect(await db.pool`select now() - at > '1 hour' as past from reorgs`).toEqual([{ past: true }]);

  await page.goto("/");
  expect(await main()).not.toContain("was reorganised");
  const { samples } = await mempoolHistory(db.pool, "24h");
  expect(samples.filter(({ vsize }) => vsize > 100_000).length).toBeGreaterThan(samples.length / 3);

  const { pools } = await (await fetch(`${demo.url}/api/v1/mining/pools/all`)).json();
  expect(pools.map(({ link }) => link)).toEqual(["", "", "", ""]);

  await page.goto("/verify");
  await page.getByRole("button", { name: "Try a sample proof" }).click();
  await page.getByText("The proof verifies").first().waitFor();
  await page.getByRole("button", { name: "Try a forged one" }).click();
  await page.getByText("The proof fails").first().waitFor();
  await db.pool`update mempool_outlook set block_seconds = 30`;
  await page.goto("/wallet");
  const tops = await page.locator(".fields .field").evaluateAll((all) => all.map((field) => field.offsetTop));
  expect(tops).toEqual([tops[0], tops[0]]);
  await page.getByRole("button", { name: "Try a sample wallet" }).click();
  await page.locator('main a[href^="/tx/"]').first().waitFor();
  await page.getByRole("button", { name: "Within 3 minutes: " }).waitFor();
  await page.setViewportSize({ width: 360, height: 740 });
  const cutOff = await page
    .locator(".scroll")
    .evaluateAll((all) => all.map((box) => box.scrollWidth - box.clientWidth));
  expect(cutOff).toEqual([0, 0]);
});
