import { once } from "node:events";
import { createServer } from "node:http";
import { addressOf, toHex } from "@assay/core";
import { formatPsbt, Psbt } from "@assay/core/wallet/psbt";
import { feeAdvice } from "@assay/db/read/fee-advice";
import { answerRequest, claimRequests } from "@assay/db/requests";
import { removeFromMempool } from "@assay/db/write/mempool";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { expectSoundPage, hydrated, launchBrowser, openPage } from "../support/browser.ts";
import { eventually } from "../support/cli.ts";
import { gzippedSize, startSite } from "./site.ts";
import { playWaitingStory } from "./waiting-story.ts";

let [prices, site, story, browser, page] = [];

const txPath = (payment) => `/tx/${payment.tx.txid}`;
const sees = (text, within = page) => within.getByText(text).filter({ visible: true }).first().waitFor();
const follow = (name, within = page) => within.getByRole("link", { name }).first().click();
const press = (name, within = page) => within.getByRole("button", { name, exact: true }).click();
const html = async (path) => (await (await site.get(path)).text()).replaceAll("<!-- -->", "");

async function visit(path, within = page) {
  expect((await within.goto(path)).status()).toBe(200);
  await hydrated(within);
}

async function search(text, within = page) {
  await within.getByLabel("Search the chain").fill(text);
  await within.keyboard.press("Enter");
}

async function replace(old, successor) {
  await site.write((sql) => removeFromMempool(sql, [old.tx.txid]));
  await site.announce([successor]);
  await site.recordReplacement(old, successor);
}

async function openHideable() {
  const tab = await openPage(browser, site.url);
  // A headless browser hides no tab and shows no notification.
  await tab.addInitScript(() => {
    window.notified = [];
    window.Notification = class {
      static permission = "granted";
      static requestPermission = async () => "granted";
      constructor(title) {
        window.notified.push(title);
      }
    };
    window.hide = () => {
      Object.defineProperties(document, { hidden: { value: true }, visibilityState: { value: "hidden" } });
      window.requestAnimationFrame = () => 0;
      document.dispatchEvent(new Event("visibilitychange"));
    };
  });
  return tab;
}

beforeAll(async () => {
  prices = createServer((_, response) => response.end('{"rate":"50000"}')).listen(0, "127.0.0.1");
  await once(prices, "listening");
  const source = (name) => ["--price-source", `USD=http://127.0.0.1:${prices.address().port}/${name}#/rate`];
  [browser, site] = await Promise.all([launchBrowser(), startSite({ blocks: 108, flags: ["a", "b"].flatMap(source) })]);
  story = await playWaitingStory(site);
  page = await openPage(browser, site.url);
});
afterEach(() => expect(page.problems.splice(0)).toEqual([]));
afterAll(() => Promise.all([browser?.close(), site?.close(), prices?.close()]));

describe("each page is accessible, fits a phone and is there without JavaScript", () => {
  test.each([
    ["stuck", () => txPath(story.stuck), "If you sent it, replace it"],
    ["projected", () => "/mempool/block/2", "The 2nd block, as projected"],
    ["mining", () => "/mining", "anyone can write any name"],
    ["trail", () => `${txPath(story.hops[2])}?back=0&on=1`, "1 hop on"],
    ["poisoned", () => `/address/${story.addresses.victim}`, "This looks like address poisoning"],
    ["dust", () => txPath(story.dust), "This looks like address poisoning"],
    ["addresses", () => `/addresses?start=${story.addresses.fake.slice(0, 12)}`, "is not a whole address"],
  ])("%s", async (name, path, text) => {
    expect((await html(path())).replace(/<script.*?<\/script>/gs, "")).toContain(text);
    await visit(path());
    await page.waitForFunction(() => !document.querySelector(".loading"));
    await expectSoundPage(page, name);
  });

  test.each([
    ["stuck", () => txPath(story.stuck)],
    ["home", () => "/"],
    ["mempool", () => "/mempool?range=24h"],
    ["projected", () => "/mempool/block/1"],
    ["mining", () => "/mining"],
    ["charts", () => "/charts"],
    ["addresses", () => `/addresses?start=${story.addresses.fake.slice(0, 12)}`],
    ["watchlist", () => "/watchlist"],
  ])("%s is light, and under the security policy", async (_, path) => {
    const response = await site.get(path());
    expect(response.headers.get("content-security-policy")).toMatch(/^default-src 'none'; (?!.*unsafe)/);
    const text = await response.text();
    expect(Buffer.byteLength(text)).toBeLessThan(300_000);
    expect(gzippedSize(await site.scriptsOf(text))).toBeLessThan(200_000);
  });

  test("on a phone, the whole menu and the start of an address's history are on the first screen", async () => {
    await using phone = await openPage(browser, site.url, { viewport: { width: 360, height: 740 } });
    await phone.goto(`/address/${story.addresses.shop}`);
    const rights = await phone.locator(".nav a").evaluateAll((all) => all.map((a) => a.getBoundingClientRect().right));
    expect(Math.max(...rights)).toBeLessThan(360);
    expect((await phone.locator("#entries").boundingBox()).y).toBeLessThan(700);
  });
});

describe("on a phone", () => {
  let phone = null;
  const box = (selector) => phone.locator(selector).first().boundingBox();
  beforeAll(async () => {
    phone = await openPage(browser, site.url, { viewport: { width: 360, height: 740 } });
  });
  afterAll(() => phone.context().close());

  test("a payment's flag hangs under its dot, and its flow runs down the page", async () => {
    await visit(txPath(story.stuck), phone);
    const [dot, flag, from, to] = await Promise.all([".pin circle", ".pin rect", ".flow ul", ".flow ul ~ ul"].map(box));
    expect(flag.x).toBeLessThan(dot.x);
    expect(flag.x + flag.width).toBeGreaterThan(dot.x + dot.width);
    expect(to.y).toBeCloseTo(from.y + from.height);
    expect((await box(".pipes")).height).toBeCloseTo(from.height + to.height);
  });

  test.each(["/charts", "/mining", "/mempool"])("the ranges of %s are on one line", async (path) => {
    await visit(path, phone);
    const [first, last] = await Promise.all([".ranges a", ".ranges a:last-child"].map(box));
    expect(last.y).toBe(first.y);
    expect(last.x + last.width).toBeLessThan(346);
  });

  test.each([
    ["/blocks", 2],
    ["/mining", 1],
  ])("a pool's long name pushes no column of %s out of sight", async (path, column) => {
    await visit(path, phone);
    const cutOff = await phone
      .locator(`td:nth-child(${column})`)
      .first()
      .evaluate((cell) => {
        cell.textContent = "A Pool With Quite A Long Name";
        const table = cell.closest(".scroll");
        return table.scrollWidth - table.clientWidth;
      });
    expect(cutOff).toBe(0);
  });

  test("the balance chart's date is whole, and a projected block's list gives rates", async () => {
    await visit(`/address/${story.addresses.victim}`, phone);
    expect(await phone.locator(".readout").evaluate((line) => line.scrollWidth - line.clientWidth)).toBe(0);
    await visit("/mempool/block/1", phone);
    await sees("40 sat/vB", phone.locator("#transactions"));
  });
});

test("an effective rate is given only where it differs from a transaction's own", async () => {
  expect(await html(txPath(story.stuck))).toContain("Effective: 1.12 sat/vB");
  expect(await html(txPath(story.crowd[0]))).not.toContain("Effective: ");
});

describe("following money", () => {
  test("lists say who paid whom", async () => {
    const { victim, fake, genuine } = story.addresses;
    await visit(`/address/${victim}`);
    const rows = await page.locator("#entries li .parties dd:first-of-type").allTextContents();
    expect(rows.slice(0, 2).map((row) => row.trim())).toEqual([`${fake} Look-alike`, genuine]);
    await follow(/^block/);
    const line = page.locator("#transactions li", { has: page.locator(`a[href="${txPath(story.dust)}"]`) });
    expect(await line.locator(".parties").textContent()).toBe(`From${fake}To${victim} and 1 more`);
  });

  test("only the dust from a look-alike is called poisoning", async () => {
    expect(await html(txPath(story.dust))).toContain("This looks like address poisoning");
    for (const path of [txPath(story.funding), `/address/${story.addresses.fake}`])
      expect(await html(path)).not.toContain("poisoning</strong>");
  });

  test("the flow opens hop by hop, both ways, up to its limit", async () => {
    const { hops } = story;
    await visit(txPath(hops[1]));
    await follow("Follow input 0 back");
    await sees("Runestone", page.locator("#hop-1"));
    for (let step = 0; step < 5; step++) await follow("Follow output 1 onwards", page.locator(`#hop${step}`));
    expect(await page.locator("#hop5 .hop-head a").getAttribute("href")).toBe(txPath(hops[6]));
    expect(await page.locator("#hop5 .opener").count()).toBe(0);
    await sees("To go further on");
    await follow("Close the hop at output 1");
    await page.waitForURL(`${txPath(hops[1])}?back=0#hop0`);
    expect(await html(`${txPath(hops[0])}?back=999&on=1.77`)).toContain("mint, 6 B");
    expect((await site.get(`${txPath(hops[1])}:1`)).headers.get("location")).toBe(`${txPath(hops[1])}#out-1`);
  });

  test("search completes an address, and takes a date", async () => {
    const { fake, genuine } = story.addresses;
    const both = [fake, genuine].sort();
    await visit("/blocks");
    await page.getByLabel("Search the chain").fill(fake.slice(0, 12));
    await page.getByRole("option", { name: genuine }).waitFor();
    expect(await page.locator("#completions a").allTextContents()).toEqual(both);
    await page.keyboard.press("ArrowDown");
    await page.keyboard.press("Enter");
    await page.waitForURL(`/address/${both[0]}`);
    const listed = await site.get(`/search?q=${fake.slice(0, 12)}`);
    expect(listed.headers.get("location")).toBe(`/addresses?start=${fake.slice(0, 12)}`);

    const times = site.sim.chain().map(({ block }) => block.header.time);
    for (const time of [times[0], times[50] + 1, times.at(-1) - 1]) {
      const found = await site.get(`/search?q=${new Date(time * 1000).toISOString().slice(0, 19)}`);
      const first = times.findIndex((each) => each >= time) + 1;
      expect(await html(found.headers.get("location"))).toContain(`or later is <a href="/block/${first}">`);
    }
    expect(await html("/blocks?date=2099-01-01")).toContain("No block here is dated 1 Jan 2099");
  });

  test("a PSBT from the search box is previewed, against the chain's amounts", async () => {
    const [coin] = story.coins;
    const psbt = new Psbt();
    const witnessUtxo = { script: coin.wallet.script, amount: 4_900_000n };
    psbt.addInput({ txid: coin.prevHash.toReversed(), index: coin.prevIndex, witnessUtxo });
    psbt.addOutput({ script: story.shop.script, amount: 4_899_000n });
    await visit("/blocks");
    await search(formatPsbt(psbt));
    await sees("It still needs signatures.");
    await sees("The PSBT misstates what input 0 spends");
    await sees("101,000 sat");
    expect(await page.getByRole("button", { name: "Broadcast" }).isDisabled()).toBe(true);
  });

  const relayVerdicts = () => page.locator("dt:text-is('Relay policy') + dd .badge").allTextContents();

  test("a package's child is judged with its parent, whose dust it must spend", async () => {
    const parent = story.send(story.coins.pop(), [{ value: 1, wallet: story.shop }], 0);
    const child = story.send(parent.created[1], [], 5000);
    await visit("/broadcast");
    await page.getByLabel("Signed transaction").fill([parent, child].map(({ tx }) => toHex(tx.raw)).join("\n"));
    await press("Decode");
    await sees("In all they pay 5,000 sat");
    expect(await relayVerdicts()).toEqual(["Not relayed alone", "Not relayed"]);
    expect(await page.locator("main").textContent()).toContain("missing-ephemeral-spends");
  });

  test("a package is put in order, and sent whole", async () => {
    const parent = story.send(story.coins.pop(), [], 0);
    const child = story.send(parent.created[0], [], 5000);
    const [first, second] = [parent, child].map(({ tx }) => toHex(tx.raw));
    await visit("/broadcast");
    await page.getByLabel("Signed transaction").fill(`${second}\n${first}`);
    await press("Decode");
    await sees("In all they pay 5,000 sat");
    await sees("It needs a child that pays for it");
    expect(await relayVerdicts()).toEqual(["Not relayed alone", "Standard"]);
    await expectSoundPage(page, "package");
    await press("Broadcast");
    const { id, request } = await eventually(async () => (await claimRequests(site.pool))[0]);
    expect(request.transactions).toEqual([first, second]);
    await site.announce([parent, child]);
    await answerRequest(site.pool, id, { value: [parent, child].map(({ tx }) => ({ txid: tx.txid, accepted: true })) });
    await page.waitForURL(txPath(child));
    await sees("it pays for a parent");
  });
});

describe("at a glance", () => {
  test("a chart is read by keyboard and by touch, and leaves a gap where nothing was recorded", async () => {
    await using touch = await openPage(browser, site.url, { hasTouch: true });
    await visit("/mempool?range=24h", touch);
    const plot = touch.locator("#history .plot");
    const at = () => plot.getAttribute("aria-valuenow");
    await plot.press("ArrowLeft");
    expect(await at()).toBe("10");
    await plot.tap({ position: { x: 2, y: 50 } });
    expect(await at()).toBe("0");
    expect(await plot.getAttribute("aria-valuetext")).toMatch(/ UTC: 150\+ 0 vB, .* 1–2 200 kvB, under 1 0 vB$/);
    expect((await plot.locator(".fee-1 path").getAttribute("d")).match(/M/g)).toHaveLength(2);
  });

  test("fees are charted in satoshis", async () => {
    await visit("/charts?range=144-blocks");
    // The last block holds the dust and the eight hops, at 1,000 sat each.
    expect(await page.getByRole("slider", { name: "Fees, sat per block" }).getAttribute("aria-valuetext")).toMatch(
      /\b9K$/,
    );
  });

  test("where nothing retargets, the countdowns go at the chain's own pace", async () => {
    await site.pool`update mempool_outlook set block_seconds = 30`;
    const left = 150 - site.sim.tip.height;
    expect(await html("/")).toContain(`${left} blocks to go, about ${Math.round(left / 2)} minutes`);
    await site.write(() => {});
  });

  test("a projected block's map names a tile, and opens it", async () => {
    const [best] = story.crowd;
    await visit("/mempool/block/1");
    await page.getByRole("slider").press("ArrowRight");
    await sees(new RegExp(`^${best.tx.txid.slice(0, 8)}….* · 0\\.030\\d+ BTC · 40 sat/vB`));
    await page.keyboard.press("Enter");
    await page.waitForURL(txPath(best));
  });

  test("amounts also show in a chosen currency, and fees in satoshis", async () => {
    await using own = await openPage(browser, site.url);
    await visit(txPath(story.stuck), own);
    expect(await own.locator(".worth").count()).toBe(0);
    await own.getByLabel("today's value").selectOption("USD");
    await sees("600.00 USD today", own.locator("#out-0"));
    await own.reload();
    await sees("200 sat 0.10 USD today", own);
    await expectSoundPage(own, "currency");
  });
});

describe("a pending payment", () => {
  test("has no waiting time or advice without a live mempool", async () => {
    await page.goto("about:blank");
    await site.setMempool("none");
    for (const path of ["/", "/mempool", "/mempool/block/1", txPath(story.stuck), `/address/${story.addresses.shop}`]) {
      const text = await html(path);
      expect(text, path).toMatch(/does not relay unconfirmed|No current view of the mempool/);
      expect(text, path).not.toMatch(/Expected in|for the next block|in about \d/i);
    }
    const watchedWait = async () => {
      const response = await site.get("/watchlist/state", { method: "POST", body: txPath(story.stuck).slice(1) });
      return (await response.json())[0].wait;
    };
    expect(await watchedWait()).toBeUndefined();
    await site.setMempool("live");
    expect(await watchedWait()).toMatchObject({ blocks: 4 });
  });

  test("that has outwaited its range is promised no end, on any page", async () => {
    const seen = (ago) =>
      site.pool`update mempool_transactions set first_seen = now() - ${ago}::interval
        where txid = decode(${story.stuck.tx.txid}, 'hex')`;
    expect(await html(txPath(story.stuck))).toMatch(/<strong>15 minutes to 2 hours<.{0,40}Longer, if fees stay high/);
    expect(await html("/mempool/block/2")).toContain("Longer, if fees stay high");
    await seen("3 hours");
    expect(await html(txPath(story.stuck))).toContain("<strong>15 minutes or more<");
    expect(await html(`/address/${story.addresses.shop}`)).toContain("Expected in 15 minutes or more<");
    await seen("0 hours");
  });

  test("that is taken back shows exactly who lost", async () => {
    const coin = story.coins.pop();
    const promised = story.send(coin, [{ value: 700_000, wallet: story.shop }]);
    await site.announce([promised]);
    await replace(promised, story.send(coin, [], 9000));
    await visit(txPath(promised));
    await sees("Replaced: 1 of its 2 payees lost");
    expect(await page.locator("#changes li").first().textContent()).toBe(
      `No longer paid${story.addresses.shop}0.00000000 BTCwas 0.00700000 BTC`,
    );
  });

  test("is followed from stuck, through a bump, to confirmed, in a background tab", async () => {
    const { stuck, parent, shop } = story;
    await using tab = await openHideable();
    await visit(txPath(stuck), tab);
    expect(await tab.title()).toMatch(/^Pending · /);
    expect(await tab.locator(".queue [aria-current] strong").textContent()).toBe("4th");
    expect(await tab.locator("#relatives td .note").allTextContents()).toEqual(["Parent", "This payment"]);
    const wait = await tab.locator(".expected strong").textContent();
    expect(await html(`/address/${story.addresses.shop}`)).toContain(`Expected in ${wait}<`);
    const fee = Number((await tab.locator("#replacement .amount").first().textContent()).replace(/\D/g, ""));
    expect(fee).toBe((await feeAdvice(site.pool, stuck.tx.txid)).nextBlock.replacement.fee);
    await press("Notify me", tab);
    await press("Watch", tab);
    await tab.evaluate("hide()");
    const titled = (pattern) => eventually(async () => pattern.test(await tab.title()));

    const bumped = story.send(parent.created[0], [{ value: 1_200_000, wallet: shop }], fee);
    await replace(stuck, bumped);
    await titled(/^Sped up · /);
    await visit(txPath(stuck));
    await sees("Sped up, and still pays the same 2 addresses");
    await sees("The latest version's place in the queue");
    expect(await page.locator(".queue [aria-current] strong").textContent()).toBe("Next");
    expect(await page.locator(".timeline .state").allTextContents()).toEqual(["Replaced", "Pending"]);
    expect(await page.locator("main .bad").count()).toBe(0);
    await expectSoundPage(page, "sped-up");

    await site.connect([story.mine(parent, bumped)]);
    await titled(/^✓ Sped up and confirmed · /);
    await eventually(() => tab.evaluate("notified.length > 1"));
    expect(await tab.evaluate("notified")).toEqual(["Sped up", "Sped up and confirmed"]);

    await visit(`/address/${story.addresses.shop}`, tab);
    await press("Watch", tab);
    await follow("Watchlist", tab);
    await sees("Sped up and confirmed", tab);
    await sees("1 confirmed transaction", tab);
    await expectSoundPage(tab, "watchlist");
    await tab.getByRole("button", { name: "Stop watching" }).first().click();
    await sees("1 of 25", tab);
  });

  test("to a request is told in a background tab's title, and a bump is called one", async () => {
    const [coin, wallet] = [story.coins.pop(), site.sim.newWallet("p2wpkh")];
    const [slow, fast] = [200, 9000].map((fee) => story.send(coin, [{ value: 700_000, wallet }], fee));
    await using tab = await openHideable();
    const address = addressOf(wallet.script, site.sim.network);
    await site.announce([slow]);
    await visit(`/pay?address=${address}&amount=0.007&confirmations=2&after=${site.sim.tip.height}`, tab);
    const titled = (start) => eventually(async () => (await tab.title()).startsWith(`${start} · Payment request`));
    await titled("Payment seen");
    await press("Notify me", tab);
    await replace(slow, fast);
    await titled("Sped up, and still pays in full");
    await expectSoundPage(tab, "pay-sped-up");
    await tab.evaluate("hide()");
    await site.connect([story.mine(fast)]);
    await titled("1 of 2 confirmations");
    await site.connect([story.mine()]);
    await titled("✓ Confirmed");
    expect(await tab.evaluate("notified")).toEqual([
      "Sped up, and still pays in full",
      "1 of 2 confirmations",
      "✓ Confirmed",
    ]);
  });
});
