import { execSync } from "node:child_process";
import { chromium } from "playwright-core";
import { startDemo } from "../support/demo.js";

const CARDS = ["Unguarded", "Lock", "Window", "Replay"];
let browser, demo, page, problems;

function findChromium() {
  try {
    return (
      process.env.CHROMIUM ??
      execSync("command -v chromium || command -v chromium-browser", { encoding: "utf8" }).trim()
    );
  } catch (cause) {
    throw new Error("Put chromium on PATH, or set CHROMIUM to the browser's full path.", { cause });
  }
}

beforeAll(async () => {
  const args = [
    "--disable-gpu",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  ];
  browser = await chromium.launch({ executablePath: findChromium(), args });
});
afterAll(() => browser?.close());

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

const card = (name) => page.getByRole("region", { name });
const press = (name, button) =>
  card(name).getByRole("button", { name: button, exact: true }).click();
const made = (name, user, count) =>
  card(name).getByText(`Orders really made for ${user}: ${count}`, { exact: true }).waitFor();

async function states(name) {
  await card(name).locator("li.waiting").first().waitFor({ state: "detached" });
  return (await card(name).locator(".state").allTextContents()).sort().join(" ");
}

test("five at once make five orders unguarded, and one with a lock, a window or replay", async () => {
  const expected = {
    Unguarded: ["ran ran ran ran ran", 5, /^submitUnguarded\(item: String!\): Order$/],
    Lock: ["ran refused refused refused refused", 1, /@debounce\(prefix: "order"\)$/],
    Window: ["ran refused refused refused refused", 1, /@debounce.*windowMs/],
    Replay: ["ran replayed replayed replayed replayed", 1, /@debounce.*replay: true/],
  };
  for (const name of CARDS) {
    const [timeline, orders, sdl] = expected[name];
    expect(await card(name).locator("code").textContent()).toMatch(sdl);
    await press(name, "Send 5 at once");
    expect(await states(name)).toBe(timeline);
    await made(name, "alice", orders);
  }
  if (process.env.SCREENSHOT) {
    await page.screenshot({ path: process.env.SCREENSHOT, fullPage: true });
  }
});

test("another user and a new idempotency key each make an order of their own", async () => {
  await press("Replay", "Send");
  await made("Replay", "alice", 1);
  await press("Replay", "New idempotency key");
  await press("Replay", "Send");
  await made("Replay", "alice", 2);
  await page.getByLabel("User").selectOption("bob");
  await made("Replay", "bob", 0);
  await press("Replay", "Send");
  expect(await states("Replay")).toBe("ran");
  await made("Replay", "bob", 1);
});

test("it works by keyboard", async () => {
  await page.keyboard.press("Tab");
  expect(await page.locator(":focus").getAttribute("href")).toBe("/graphql");
  for (const key of ["Tab", "ArrowDown", ...Array(6).fill("Tab"), "Enter", "Space"]) {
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
