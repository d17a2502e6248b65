// node burst.js NAME [COUNT]
// One burst in a process of its own, whose heap the caller limits. It prints what became of the calls.
import { Redis } from "ioredis";
import { LocalLockStore, RedisLockStore, drainDebounce } from "graphql-debounce-directive";
import { onDebounceWarning } from "graphql-debounce-directive";
import { REPLAY, appOf, outcome, schemaOf, tally } from "../support/app.js";
import { sleep, times } from "../support/wait.js";

const [name, count = 500] = [process.argv[2], process.argv[3] && Number(process.argv[3])];
const { REDIS_URL, LINES = 20_000 } = process.env;
onDebounceWarning(() => {});

// With 20,000 lines, a result is stored as 550 kB.
const lines = times(Number(LINES), (i) => ({ sku: `s${i}`, quantity: 1 }));
const SDL = `type Order { status: String }
  type Query { report(n: Int): Order @debounce(prefix: "report", keyArgs: "n", ${REPLAY}) }
  type Mutation {
    large: Order @debounce(prefix: "large", windowMs: 600000, replay: true)
    once: Order @debounce(prefix: "once", windowMs: 600000)
    small: Order @debounce(prefix: "small", windowMs: 600000, replay: true)
  }`;

function shop(options) {
  const app = { runs: 0 };
  const run = (more) => async () => ((app.runs += more ? 1 : 0), { status: "paid", ...more });
  const Query = { report: run({ text: "x".repeat(900_000) }) };
  const schema = schemaOf(SDL, {
    Query,
    Mutation: { large: run({ lines }), small: run(), once: run() },
  });
  const { call } = appOf(schema, { onEvent: undefined, ...options });
  const send = async (field, user) => {
    const answer = outcome(await call(`mutation { ${field} { status } }`, { user }));
    return answer.status ?? answer;
  };
  return Object.assign(app, { call, send });
}

/** Runs the burst, while other users make small calls one after the other. */
async function besideOthers({ send }, burst) {
  const others = [await send("small", "first")];
  let [answers, longestWaitMs] = [undefined, 0];
  const startedAt = performance.now();
  void burst().then((it) => (answers = tally(it)));
  while (!answers) {
    const sentAt = performance.now();
    others.push(await send("small", `other ${others.length}`));
    longestWaitMs = Math.max(longestWaitMs, performance.now() - sentAt);
    await sleep(10);
  }
  const refused = others.filter((it) => it !== "paid").length;
  return { answers, refused, longestWaitMs, seconds: (performance.now() - startedAt) / 1000 };
}

const everyUser = (app) => () => Promise.all(times(count, (user) => app.send("large", user)));

const BURSTS = {
  /** A second such process makes the retries of the first one's calls. */
  async large() {
    const app = shop();
    const report = await besideOthers(app, everyUser(app));
    return { ...report, runs: app.runs, isDrained: await drainDebounce(60_000) };
  },

  async debts() {
    const client = new Redis(REDIS_URL);
    const store = new RedisLockStore(client);
    let isDown = true;
    const down = Promise.reject(Object.assign(new Error("down"), { code: "STORE_REFUSED" }));
    down.catch(() => {});
    const methods = ["tryAcquire", "extend", "release"].map((method) => [
      method,
      (...args) => (isDown ? down : store[method](...args)),
    ]);
    const app = shop({ stores: { REDIS: Object.fromEntries(methods) }, onStoreError: "local" });
    const answers = [];
    while (answers.length < count) answers.push(await app.send("once", answers.length));
    isDown = false;
    const startedAt = performance.now();
    const isDrained = await drainDebounce(60_000);
    const seconds = (performance.now() - startedAt) / 1000;
    return { answers: tally(answers), isDrained, stored: await client.dbsize(), seconds };
  },

  async aliases() {
    const app = shop({ stores: { REDIS: new LocalLockStore() } });
    const aliases = times(count, (n) => `r${n}: report(n: ${n}) { status }`);
    const { data } = await app.call(`{ ${aliases} }`);
    const answers = tally(Object.values(data).map((it) => it?.status));
    return { answers, refused: Number((await app.send("small", "bob")) !== "paid") };
  },
};

console.log(JSON.stringify(await BURSTS[name]()));
process.exit();
