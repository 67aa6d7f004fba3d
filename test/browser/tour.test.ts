import { afterAll, beforeAll, expect, test } from "vitest";
import { expectSoundPage, launchBrowser, openPage } from "../support/browser.ts";
import { serveAssay } from "../support/cli.ts";
import { createDatabase } from "../support/database.ts";

let [db, demo, browser] = [null, null, null];
beforeAll(async () => {
  db = await createDatabase();
  [demo, browser] = await Promise.all([
    serveAssay(["start", "--database-url", db.url, "--demo-block-seconds", "0"]),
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
