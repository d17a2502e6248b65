import { startDemo } from "../support/demo.js";
import { useChromium } from "./chromium.js";

const CARDS = ["Unguarded", "Lock", "Window", "Replay"];
const [PLAIN, REPLAYING] = ["Lock alone", "Lock, window and replay"];
const [PER_USER, PER_OBJECT] = ["A lock per user", "A lock per object"];
let demo, page, problems;

const browser = useChromium();

beforeEach(async () => {
  demo = await startDemo();
  page = await browser.newPage({ viewport: { width: 1180, height: 900 } });
  problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on(
    "request",
    (request) => request.url().startsWith(demo.origin) || problems.push(request.url()),
  );
  await page.goto(demo.origin);
  await made("Replay", "alice", 0);
});
afterEach(async () => {
  await page.close();
  await demo.kill();
  expect(problems).toEqual([]);
});

const card = (name) => page.getByRole("region", { name, exact: true });
const button = (name, label) => card(name).getByRole("button", { name: label, exact: true });
const press = (name, label) => button(name, label).click();
const made = (name, user, count) =>
  card(name).getByText(`Orders really made for ${user}: ${count}`, { exact: true }).waitFor();

async function states(name) {
  await card(name).locator("li.waiting").first().waitFor({ state: "detached" });
  return (await card(name).locator(".state").allTextContents()).sort().join(" ");
}

/** The clicks are 120 ms apart. If the first answer takes longer, the second request waits for it. */
async function doubleClick(name, label = "Double-click to order") {
  let answered;
  async function inTurn(route) {
    const before = answered;
    answered = route.request().response();
    await before;
    await route.continue();
  }
  await page.route("**/graphql", inTurn);
  await button(name, label).dblclick({ delay: 60 });
  await states(name);
  await page.unrouteAll({ behavior: "wait" });
}
const details = (name) => card(name).locator(".detail").allTextContents();

const refunds = (name, count) => card(name).getByText(`Refunds really made: ${count}`).waitFor();
const refundTwice = (name) => press(name, "Refund as alice and bob").then(() => states(name));

test("two admins make two refunds with a lock per user, and one with lockOn", async () => {
  expect(await refundTwice(PER_USER)).toBe("ran ran");
  await refunds(PER_USER, 2);
  expect(await card(PER_OBJECT).locator("code").textContent()).toContain('lockOn: "invoiceId"');
  expect(await refundTwice(PER_OBJECT)).toBe("ran refused");
  await refunds(PER_OBJECT, 1);
  await refundTwice(PER_OBJECT);
  expect((await details(PER_OBJECT)).join()).toContain("refunded before");
  await press(PER_OBJECT, "New invoice");
  await refunds(PER_OBJECT, 0);
});

test("a double click makes two orders with a lock alone, and one with a window and replay", async () => {
  const keys = [];
  page.on("request", (request) => keys.push(request.headers()["idempotency-key"]));
  expect(await page.locator("code").first().textContent()).toBe(
    'fastOrder(item: String!): Order @debounce(prefix: "order")',
  );
  await doubleClick(PLAIN);
  expect(await details(PLAIN)).toEqual(["order 1: book", "order 2: book"]);
  await made(PLAIN, "alice", 2);

  expect(await card(REPLAYING).locator("code").textContent()).toContain(
    '@debounce(prefix: "order", keyArgs: ["*"], windowMs: 2000, replay: true)',
  );
  await doubleClick(REPLAYING);
  expect(await states(REPLAYING)).toBe("ran replayed");
  expect(await details(REPLAYING)).toEqual(["order 3: book", "order 3: book"]);
  await made(REPLAYING, "alice", 1);

  await page.getByLabel("Item").fill("pen");
  await press(REPLAYING, "Double-click to order");
  await made(REPLAYING, "alice", 2);
  expect(await details(REPLAYING)).toContain("order 4: pen");
  expect(new Set(keys)).toEqual(new Set([undefined]));
});

test("a call that is refused after a success is not told to retry", async () => {
  await doubleClick("Window", "Send");
  expect(await details("Window")).toEqual(["order 1: book", "already done"]);
});

test("five at once make five orders unguarded, and one with a lock, a window or replay", async () => {
  const expected = {
    Unguarded: ["ran ran ran ran ran", 5, /^submitUnguarded\(item: String!\): Order$/],
    Lock: ["ran refused refused refused refused", 1, /@debounce\(prefix: "order"\)$/],
    Window: ["ran refused refused refused refused", 1, /@debounce.*windowMs/],
    Replay: ["ran replayed replayed replayed replayed", 1, /@debounce.*replay: true/],
  };
  if (process.env.SCREENSHOT) for (const name of [PLAIN, REPLAYING]) await doubleClick(name);
  for (const name of CARDS) {
    const [timeline, orders, sdl] = expected[name];
    expect(await card(name).locator("code").textContent()).toMatch(sdl);
    await press(name, "Send 5 at once");
    expect(await states(name)).toBe(timeline);
    await made(name, "alice", orders);
  }
  if (process.env.SCREENSHOT) {
    for (const name of [PER_USER, PER_OBJECT]) await refundTwice(name);
    await refunds(PER_OBJECT, 1);
    await page.screenshot({ path: process.env.SCREENSHOT, fullPage: true });
  }
});

test("another user and a new idempotency key each make an order of their own", async () => {
  await press("Replay", "Send");
  await made("Replay", "alice", 1);
  await press("Replay", "New idempotency key");
  await press("Replay", "Send");
  await made("Replay", "alice", 2);
  await page.getByRole("combobox", { name: "User" }).selectOption("bob");
  await made("Replay", "bob", 0);
  await press("Replay", "Send");
  expect(await states("Replay")).toBe("ran");
  await made("Replay", "bob", 1);
});

test("it says where the locks are", async () => {
  expect(await page.locator("header").textContent()).toContain("kept in this process only");
});

test("it works by keyboard", async () => {
  await page.keyboard.press("Tab");
  expect(await page.locator(":focus").getAttribute("href")).toBe("/graphql");
  for (const key of ["Tab", "ArrowDown", ...Array(9).fill("Tab"), "Enter", "Space"]) {
    await page.keyboard.press(key);
  }
  expect(await states("Window")).toBe("ran refused");
  await made("Window", "bob", 1);
});

test("at phone width nothing overflows, and markup in an item is shown as text", async () => {
  await page.setViewportSize({ width: 320, height: 640 });
  const markup = `<img src=x onerror="throw 1">${"W".repeat(40)}`;
  await page.getByLabel("Item").fill(markup);
  await press("Window", "Send");
  await card("Window").getByText(markup).waitFor();
  expect(await page.locator("img").count()).toBe(0);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320);
});

test("a server that has gone away is shown as a failure, not a refusal", async () => {
  await demo.kill();
  await press("Lock", "Send");
  expect(await states("Lock")).toBe("failed");
});
