import { LocalLockStore, drainDebounce } from "graphql-debounce-directive";
import { WINDOW, outcome, payApp } from "./app.js";
import { facade } from "./stores.js";
import { journal } from "./wait.js";

const releases = journal();

// Whichever runs second would meet what the first one left.
test.each(["one", "another"])("%s test inherits no window, debt or retry", async (user) => {
  expect(outcome(await payApp(`lock: LOCAL, ${WINDOW}`, () => "paid").pay())).toBe("paid");
  expect(await drainDebounce()).toBe(true);

  const before = releases.entries.length;
  const release = async () => {
    releases.add(user);
    throw new Error("down");
  };
  const stores = { REDIS: facade(new LocalLockStore(), { release }) };
  await payApp("", () => "paid", { stores, leaseMs: 600_000 }).pay();
  await releases.reaches(before + 4);
  expect(releases.entries.slice(before)).toEqual(Array(4).fill(user));
});
