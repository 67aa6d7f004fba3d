import { readFileSync } from "node:fs";
import { addressOf, fromHex, parseP2pk, reverseBytes, scriptHashOf, toHex } from "@assay/core";
import { answerRequest, claimRequests } from "@assay/db/requests";
import { writeWarnings } from "@assay/db/write/warnings";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { expectSoundPage, hydrated, launchBrowser, openPage } from "../support/browser.ts";
import { eventually } from "../support/cli.ts";
import { startSite } from "./site.ts";
import { playStory } from "./story.ts";

const WIF = "KwDiBf89QgGbjEhKnhXJuH7LrciVrZi3qYjgd9M7rFU73sVHnoWn";
const PHRASE = `${"abandon ".repeat(11)}about`;

let [site, story, browser, page] = [];

const txPath = (payment) => `/tx/${payment.tx.txid}`;
const blockPath = (mined) => `/block/${mined.block.header.hash}`;
const sees = (text, within = page) => within.getByText(text).filter({ visible: true }).first().waitFor();
const follow = (name, within = page) => within.getByRole("link", { name }).first().click();
const listening = () => page.waitForSelector("html[data-live]", { state: "attached" });

async function visit(path, status = 200) {
  const response = await page.goto(path);
  expect(response.status()).toBe(status);
  await hydrated(page);
  // Chromium reports a page's own 404 on the console.
  if (status !== 200)
    page.problems.splice(0, Infinity, ...page.problems.filter((line) => !line.includes(`status of ${status}`)));
}

beforeAll(async () => {
  browser = await launchBrowser();
  site = await startSite();
  story = await playStory(site);
  page = await openPage(browser, site.url, { permissions: ["clipboard-read", "clipboard-write"] });
});
afterEach(() => expect(page.problems.splice(0)).toEqual([]));
afterAll(() => Promise.all([browser?.close(), site?.close()]));

describe("every page is accessible, fits a phone and says that the chain is simulated", () => {
  test.each([
    ["home", () => "/", "Every block, checked."],
    ["blocks", () => "/blocks", "newest first"],
    ["block", () => blockPath(story.busy), "Each tile is a transaction"],
    ["stale-block", () => blockPath(story.stale), "another branch has more work"],
    ["invalid-block", () => blockPath(story.invalid), "The coinbase claims more than the subsidy and fees."],
    ["transaction", () => txPath(story.mixed), "Verified in your browser"],
    ["pending", () => txPath(story.pending), "Its fee puts it in the next block"],
    ["proof", () => `${txPath(story.busy.payments[20])}/proof`, "The proof verifies"],
    ["address", () => `/address/${story.address}`, /^0.31234567 BTC .* UTC$/],
    ["forks", () => "/forks", "1 transaction of the old branch confirmed again"],
    ["mempool", () => "/mempool", "15 transactions"],
    ["reference", () => "/reference", "/api/tx/{txid}/merkle-proof"],
    ["no-match", () => "/no-match/checksum", "bad checksum", 404],
  ])("%s", async (name, path, text, status) => {
    await visit(path(), status);
    await sees(text);
    await sees("Simulated chain.");
    await page.waitForFunction(() => !document.querySelector(".loading"));
    await expectSoundPage(page, name);
  });
});

describe("journeys", () => {
  test("lead from a block's map to a transaction, its funding, and back through the spend", async () => {
    await visit(blockPath(story.tagged));
    await sees("Each tile is a transaction");
    const map = page.locator(".map svg");
    await map.hover({ position: { x: 8, y: 8 } });
    // The best-paying tile comes first.
    const { tx, fee } = story.mixed;
    expect(await page.locator(".map [aria-live]").textContent()).toContain(`${(fee / tx.vsize).toPrecision(3)} sat/vB`);
    await map.click({ position: { x: 8, y: 8 } });
    await page.waitForURL(txPath(story.mixed));

    await visit(txPath(story.mixed));
    expect(await page.title()).toMatch(
      new RegExp(`^✓ Confirmed · Transaction ${story.mixed.tx.txid.slice(0, 8)}….* · Assay \\(simulated chain\\)$`),
    );
    await sees("Valid only after block 100");
    await follow(/^From/, page.locator("#in-3"));
    await page.waitForURL(`${txPath(story.funding)}#out-3`);
    await follow(/^Spent in/, page.locator("#out-3"));
    await page.waitForURL(`${txPath(story.mixed)}#in-3`);
    await follow(story.address);
    await sees("It has been paid 3 times");
    expect(await page.locator(".stats .amount").allTextContents()).toEqual([
      "0.31234567 BTC",
      "+0.005 BTC",
      "0.31234567 BTC",
      "0 BTC",
    ]);
    await follow("Unspent coins");
    await sees("output 0");
    expect(await page.locator("#entries li .amount").allTextContents()).toEqual([
      "0.00500000 BTC",
      "0.01234567 BTC",
      "0.30000000 BTC",
    ]);
  });

  test("lead from a replaced transaction to its successor, and from a reorg to what it dropped", async () => {
    await visit(txPath(story.replaced));
    await sees("Sped up, and still pays the same 2 addresses");
    await page.locator(".status a").click();
    await sees("Replacement history");
    await follow("Forks");
    await sees("2 blocks");
    expect(await page.locator("#undone tr", { hasText: "Dropped" }).locator("[title]").getAttribute("title")).toBe(
      story.dropped.tx.txid,
    );
    const stale = `.tree a[href="${blockPath(story.stale)}"]:visible`;
    await using phone = await openPage(browser, site.url, { viewport: { width: 360, height: 740 } });
    await phone.goto("/forks");
    const { x, width } = await phone.locator(stale).boundingBox();
    expect(x + width).toBeLessThan(330);
    await page.locator(stale).click();
    await sees("Not part of the chain");
  });

  test("switch units exactly, keep the choice, and copy a hash", async () => {
    await visit(txPath(story.mixed));
    for (const [unit, text] of [
      ["mBTC", "300.00000 mBTC"],
      ["bits", "300,000.00 bits"],
      ["sat", "30,000,000 sat"],
    ]) {
      await page.getByRole("button", { name: unit, exact: true }).click();
      expect(await page.locator("#out-0 .amount").textContent()).toBe(text);
    }
    await visit(txPath(story.mixed));
    expect(await page.locator("#out-0 .amount").textContent()).toBe("30,000,000 sat");
    await page.getByRole("button", { name: "BTC", exact: true }).click();
    await page.getByRole("button", { name: "Copy" }).first().click();
    await page.getByRole("button", { name: "Copied" }).waitFor();
    expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(story.mixed.tx.txid);
  });

  test("work by keyboard alone", async () => {
    await visit("/blocks");
    await page.keyboard.press("/");
    await page.keyboard.type(String(story.tagged.height));
    await page.keyboard.press("Enter");
    await page.waitForURL(`/block/${story.tagged.height}`);
    await hydrated(page);
    await page.keyboard.press("Tab");
    await sees("Skip to the content");
    await page.keyboard.press("Enter");
    const focusedLink = () => page.evaluate(() => document.activeElement.getAttribute("href"));
    for (let presses = 0; presses < 40 && (await focusedLink()) !== txPath(story.mixed); presses++)
      await page.keyboard.press("Tab");
    await page.keyboard.press("Enter");
    await page.waitForURL(txPath(story.mixed));
  });

  test("work with JavaScript off", async () => {
    await using plain = await openPage(browser, site.url, { javaScriptEnabled: false });
    const search = async (text) => {
      await plain.getByLabel("Search the chain").fill(text);
      await plain.keyboard.press("Enter");
    };
    await plain.goto("/");
    await search(story.busy.block.header.hash.toUpperCase());
    await sees("1–25 of 41", plain);
    await follow("Next", plain.locator("#transactions"));
    await sees("26–41 of 41", plain);
    await search(story.mixed.tx.txid);
    await sees("Confirmed", plain);
    await follow("See the proof", plain);
    await sees("The same root, in the block's header", plain);
    await sees("Not checked by your browser", plain);
    await plain.goBack();
    await follow(story.address, plain);
    await sees("0.31234567 BTC", plain);
    await plain.getByRole("button", { name: "sat", exact: true }).click();
    await sees("31,234,567 sat", plain);
    await search("bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4");
    await sees("That address is for another network", plain);
    for (const [path, text] of [
      ["/block/840000", "has not been mined"],
      [`/tx/${"0".repeat(64)}`, "has not been seen"],
      ["/nowhere", "no such page"],
    ]) {
      expect((await plain.goto(path)).status()).toBe(404);
      await sees(text, plain);
    }
  });
});

describe("search", () => {
  const destination = async (text) => (await site.get(`/search?q=${encodeURIComponent(text)}`)).headers.get("location");

  test("tells hashes apart by what the database holds", async () => {
    const hash = scriptHashOf(story.shop.script);
    const key = toHex(parseP2pk(story.funding.tx.outputs[story.kinds.indexOf("p2pk")].script));
    expect(await destination(`${story.mixed.tx.txid}:1`)).toBe(`${txPath(story.mixed)}#out-1`);
    expect(await destination(story.replaced.tx.txid)).toBe(txPath(story.replaced));
    expect(await destination(story.stale.block.header.hash)).toBe(blockPath(story.stale));
    expect(await destination(hash)).toBe(`/address/${hash}`);
    expect(await destination(toHex(reverseBytes(fromHex(hash))))).toBe(`/address/${hash}`);
    expect(await destination("f".repeat(64))).toBe("/no-match/unknown-hash");
    expect(await (await site.get(await destination(key))).text()).toContain("paid to the key itself");
  });

  test("stops a secret in the browser", async () => {
    await visit("/verify");
    const requests = [];
    const note = (request) => requests.push(request.url());
    page.on("request", note);
    for (const secret of [WIF, PHRASE]) {
      await page.getByLabel("Search the chain").fill(secret);
      await page.keyboard.press("Enter");
      await sees("Nothing was sent.");
      expect(await page.getByLabel("Search the chain").inputValue()).toBe("");
    }
    page.off("request", note);
    expect(requests.filter((url) => url.includes("/search"))).toEqual([]);
  });

  test("never echoes or logs a secret that reaches the server", async () => {
    for (const path of [`/search?q=${WIF}`, `/search?q=${PHRASE}`, `/address/${WIF}`, `/tx/${WIF}`, `/${PHRASE}`]) {
      const response = await site.get(path);
      expect(response.headers.get("location")).toBe("/no-match/secret");
      expect(JSON.stringify([...response.headers]) + (await response.text())).not.toMatch(/KwDiBf|abandon/);
    }
    expect(site.server.stdout + site.server.stderr).not.toMatch(/KwDiBf|abandon/);
  });
});

describe("the debugger", () => {
  const stack = () => page.getByRole("list", { name: "After" }).locator("strong").allTextContents();

  test("draws the stack at each step of P2PKH, forwards and back", async () => {
    await visit(txPath(story.mixed));
    await follow("Run the script", page.locator(`#in-${story.kinds.indexOf("p2pkh")}`));
    await sees("Step 0 of 9");
    const piles = [];
    for (let step = 1; step <= 8; step++) {
      await page.keyboard.press("ArrowRight");
      await sees(`Step ${step} of 9`);
      piles.push((await stack()).join(", "));
    }
    expect(piles.slice(3)).toEqual([
      "public key, public key, signature",
      "hash, public key, signature",
      "hash, hash, public key, signature",
      "public key, signature",
      "1",
    ]);
    await page.getByRole("button", { name: "Back" }).click();
    expect(await stack()).toEqual(["public key", "signature"]);
    await page.getByRole("button", { name: "OP_HASH160" }).click();
    // A legacy signature fixes every coin, and none of their amounts.
    const signed = (label) => page.locator(".facts > div", { hasText: label }).locator(".signed").count();
    expect([await signed("Coins spent"), await signed("Their amounts")]).toEqual([9, 0]);
    await expectSoundPage(page, "debugger");
  });

  test.each([
    ["p2shMultisig", ["Unlocking script", "Locking script", "Redeem script"]],
    ["nestedSegwit", ["Unlocking script", "Locking script", "Redeem script", "Witness script"]],
    ["tapscript", ["Locking script", "Tapscript"]],
    ["taproot", ["Locking script"]],
  ])("runs through %s", async (kind, scripts) => {
    await visit(`${txPath(story.mixed)}/input/${story.kinds.indexOf(kind)}`);
    await sees("The script succeeds");
    expect(await page.locator("h3").allTextContents()).toEqual(scripts);
    await sees(/^Valid$/);
  });
});

describe("proofs", () => {
  const flip = (hex) => (hex[0] === "0" ? "1" : "0") + hex.slice(1);

  test.each([
    ["a sibling is altered", (bundle) => ({ ...bundle, merkle: bundle.merkle.with(0, flip(bundle.merkle[0])) })],
    [
      "it is a true proof of another transaction",
      async () => (await site.get(`/api/v1${txPath(story.funding)}/proof`)).json(),
    ],
  ])("turn the badge red when %s", async (_, tamper) => {
    await page.route("**/api/v1/tx/*/proof", async (route) =>
      route.fulfill({ json: await tamper(await (await route.fetch()).json()) }),
    );
    await visit(txPath(story.mixed));
    const badge = page.locator(".hallmark", { hasText: "Proof failed" });
    expect(await badge.evaluate((element) => getComputedStyle(element).backgroundColor)).toBe("rgb(173, 36, 32)");
    await follow("See the proof");
    await sees("The proof fails");
    await page.unrouteAll();
  });

  test("can be downloaded, and checked from the file however it was saved", async () => {
    await visit(`${txPath(story.mixed)}/proof`);
    const [download] = await Promise.all([page.waitForEvent("download"), follow("Download the bundle")]);
    const text = readFileSync(await download.path(), "utf8");
    await visit("/verify");
    await expectSoundPage(page, "verify");
    for (const [buffer, verdict] of [
      [Buffer.from(text), "The proof verifies"],
      [Buffer.from(text.replace(/"pos":\s*\d+/, '"pos":1')), "The proof fails"],
      [Buffer.from(`\ufeff${text}\r\n`, "utf16le"), "The proof verifies"],
      [Buffer.from(text.slice(0, 99)), "it is not JSON, or it is cut short"],
      [Buffer.from(`\ufeff${text}`), "The proof verifies"],
    ]) {
      await page
        .locator("input[type=file]")
        .setInputFiles({ name: "proof.json", mimeType: "application/json", buffer });
      await sees(verdict);
    }
  });
});

describe("text from the chain", () => {
  test("stays text in pages, under a policy that allows no inline code", async () => {
    const policy = (await page.goto(blockPath(story.tagged))).headers()["content-security-policy"];
    expect(policy).toMatch(/default-src 'none'; script-src 'nonce-[\w=]+' 'strict-dynamic';/);
    expect(policy).not.toContain("unsafe");
    expect(await page.locator(".chain-text").textContent()).toBe("<script>alert(1)</script>⟨U+202E⟩gnp.exe");
    await visit(txPath(story.mixed));
    expect(await page.locator("#out-2 bdi").textContent()).toBe(
      '=HYPERLINK("x"),<img src=x onerror=alert(1)>⟨U+202E⟩⟨U+0007⟩ שלום',
    );
    expect(await page.locator("main img").count()).toBe(0);
    expect(await page.content()).not.toContain("\u202e");
  });

  test("stays text in CSV", async () => {
    const lines = (await (await site.get(`/address/${story.address}/history.csv`)).text()).trimEnd().split("\r\n");
    expect(lines).toHaveLength(3);
    expect(lines[1]).toContain(",0.01234567,0.00000000,0.01234567,0.31234567,");
    expect(lines[2].split(`${story.mixed.tx.txid},`)[1]).toBe(
      `0.30000000,0.00000000,0.30000000,0.30000000,0.00010000,"'=HYPERLINK(""x""),<img src=x onerror=alert(1)>⟨U+202E⟩⟨U+0007⟩ שלום"`,
    );
  });
});

describe("as the chain moves", () => {
  test("a transaction is decoded, refused, then broadcast", async () => {
    const payment = story.pay([{ value: 42_000, wallet: site.sim.newWallet() }]);
    const decode = async (text) => {
      await page.getByLabel("Signed transaction").fill(text);
      await page.getByRole("button", { name: "Decode" }).click();
    };
    const broadcast = async (result) => {
      await page.getByRole("button", { name: "Broadcast" }).click();
      const { id, request } = await eventually(async () => (await claimRequests(site.pool))[0]);
      expect(request.transactions).toEqual([toHex(payment.tx.raw)]);
      if (result.accepted) await site.announce([payment]);
      await answerRequest(site.pool, id, { value: [{ txid: payment.tx.txid, ...result }] });
    };
    await visit("/broadcast");
    await decode("0200");
    await sees("It does not decode");
    await decode(toHex(story.replaced.tx.raw));
    await sees("One of its coins is taken");
    await decode(` ${toHex(payment.tx.raw).toUpperCase()}\n`);
    await sees("0.00042 BTC");
    await sees("2,000 sat");
    await expectSoundPage(page, "broadcast");
    await broadcast({ accepted: false, code: -26, reason: "min relay fee not met" });
    await sees(/^min relay fee not met$/);
    expect(page.problems.splice(0)).toEqual([expect.stringContaining("status of 400")]);
    await broadcast({ accepted: true });
    await page.waitForURL(txPath(payment));
    await sees("Sent, but not yet confirmed");
  });

  test("the home page follows a block, a reorg and a warning without a reload", async () => {
    const { sim } = site;
    await visit("/");
    await listening();
    await page.evaluate(() => Object.assign(window, { sameDocument: true }));
    const ingot = (mined) => page.locator(`.strip a[href="${blockPath(mined)}"]`);
    const loser = sim.mine();
    await site.connect([loser]);
    await ingot(loser).waitFor();
    sim.rewind(1);
    const winners = sim.mineMany(2);
    await site.write((sql) => writeWarnings(sql, new Map([["fork", "A rival branch has more work."]])));
    await site.connect(winners);
    await ingot(winners[1]).waitFor();
    expect(await ingot(loser).count()).toBe(0);
    await sees(`undoing 1 block above ${loser.height - 1}`);
    await sees("A rival branch has more work.");
    expect(await page.evaluate(() => window.sameDocument)).toBe(true);
  });

  test("an open page sees a payment arrive, confirm and be undone", async () => {
    const { sim } = site;
    const wallet = sim.newWallet("taproot");
    const payment = story.pay([{ value: 77_000, wallet }]);
    await using other = await openPage(browser, site.url);
    await other.goto(`/address/${addressOf(wallet.script, sim.network)}`);
    await sees("Nothing has been paid to it", other);
    await other.waitForSelector("html[data-live]", { state: "attached" });
    await visit(txPath(payment), 404);
    await listening();
    await site.announce([payment]);
    await Promise.all([sees("Sent, but not yet confirmed"), sees("+0.00077 BTC", other)]);
    await site.connect([sim.mine()]);
    await Promise.all([sees("Verified in your browser"), sees("Nothing is on its way", other)]);
    sim.rewind(1);
    await site.connect(sim.mineMany(2));
    await Promise.all([sees("has not been seen"), sees("Nothing has been paid to it", other)]);
  });

  test("a page that cannot be read says so, and recovers", async () => {
    await site.pool`alter table reorgs rename to hidden`;
    expect((await page.goto("/forks")).status()).toBe(500);
    await sees("This page could not be drawn");
    await sees("Simulated chain.");
    page.problems.splice(0);
    await expectSoundPage(page, "error");
    await site.pool`alter table hidden rename to reorgs`;
    await page.getByRole("button", { name: "Try again" }).click();
    await sees("Recent branches");
    page.problems.splice(0);
  });

  test("during a bulk load, pages that need indexes say so and blocks still open", async () => {
    await page.goto("about:blank");
    await site.chain.store.beginBulkLoad();
    const text = async (path) => (await site.get(path, { redirect: "follow" })).text();
    for (const path of [
      txPath(story.mixed),
      `${txPath(story.mixed)}/proof`,
      `/address/${story.address}`,
      `/search?q=${story.mixed.tx.txid}`,
    ]) {
      expect(await text(path), path).toContain("Not indexed yet</h1>");
    }
    expect(await text(blockPath(story.busy))).toContain("What Assay validated");
    expect(await text("/")).toContain("Catching up");
    for (const [name, path] of [
      ["not-indexed", txPath(story.mixed)],
      ["catching-up", "/"],
    ]) {
      await page.goto(path);
      await hydrated(page);
      page.problems.splice(0, Infinity, ...page.problems.filter((line) => !line.includes("status of 503")));
      await expectSoundPage(page, name);
    }
  });
});
