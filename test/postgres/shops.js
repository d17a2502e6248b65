// Shops that last for one test.
import { LocalLockStore } from "graphql-debounce-directive";
import { afterTest } from "../support/cleanup.js";
import { launchSource } from "../support/processes.js";
import { deferred, journal } from "../support/wait.js";
import { openPool, shopOf } from "./shop.js";

/** A shop in this process. Unless it is given a Redis, it shares its locks with no other. */
export function openShop(url, { poolSize, ...settings } = {}) {
  const pool = openPool(url, poolSize);
  // Not awaited: a failed test may have left a transaction open.
  afterTest(() => void pool.end());
  const stores = settings.redis ? {} : { REDIS: new LocalLockStore() };
  return shopOf(pool, { stores, ...settings });
}

/** A hook that holds calls until `resume`. */
export function pausePoint() {
  const arrivals = journal();
  const resumed = deferred();
  const hook = () => {
    arrivals.add({});
    return resumed.promise;
  };
  return { hook, paused: (count = 1) => arrivals.reaches(count), resume: resumed.resolve };
}

/** A shop in a process of its own. `pay(user, pauseAt)` holds the call at that hook until `resume`. */
export async function launchShop(url, { poolSize, ...settings }) {
  const server = launchSource("test/postgres/shop-process.js", {
    stdio: ["ignore", "pipe", "pipe", "ipc"],
    env: { SHOP: JSON.stringify({ url, poolSize, settings }) },
  });
  afterTest(server.kill);
  const messages = journal();
  server.child.on("message", messages.add);
  const hasEnded = server.exited.then(() => true);
  if ((await Promise.race([messages.reaches(1), hasEnded])) === true) {
    throw new Error(`The shop ended early:\n${server.output()}`);
  }

  let calls = 0;
  return {
    ...server,
    async pay(user = "alice", pauseAt = undefined) {
      const id = ++calls;
      server.child.send({ type: "pay", id, user, pauseAt });
      return (await messages.reaches(1, (message) => message.id === id)).answer;
    },
    paused: (count = 1) => messages.reaches(count, ({ type }) => type === "paused"),
    resume: () => server.child.send({ type: "resume" }),
  };
}
