import { execSync } from "node:child_process";
import { chromium } from "playwright-core";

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

/** Gives the tests of one file a browser that can reach only this machine. */
export function useChromium() {
  let browser;
  beforeAll(async () => {
    const args = [
      "--disable-gpu",
      "--disable-quic",
      // A page from shop.test is on this machine too, but Chromium does not count it as secure.
      "--host-resolver-rules=MAP shop.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ];
    browser = await chromium.launch({ executablePath: findChromium(), args });
  });
  afterAll(() => browser?.close());

  return { newPage: (options) => browser.newPage(options) };
}
