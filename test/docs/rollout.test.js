// "Rolling out" and the field's own outage rule in docs/production.md, as they are printed.
import { readFileSync } from "node:fs";
import { appOf, countingResolver, outcome, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { local } from "../support/stores.js";
import { useStoppedClock } from "../support/time.js";

const FIELD = "Mutation.submitOrder";
const sdlIn = (page) => /```graphql\n([^`]*)```/.exec(readFileSync(page, "utf8"))[1];

let flags, testers;
const rollout = {
  mode(field, { context }) {
    const mode = flags.get(field); // such as "Mutation.submitOrder"
    return mode === "observe" && testers.has(context.user?.sub) ? "enforce" : mode;
  },
};

beforeEach(() => {
  useStoppedClock();
  [flags, testers] = [new Map(), new Set()];
});

function shop() {
  const Mutation = { submitOrder: countingResolver() };
  const schema = schemaOf(`${sdlIn("README.md")} scalar Order`, { Mutation });
  const app = appOf(schema, local({ ...rollout, anonymous: "arguments" }));
  const order = (sub, item) =>
    app.call(`mutation { submitOrder(item: "${item}") }`, { user: sub && { sub } });
  async function ordersOfDoubleClick(sub, item) {
    const before = Mutation.submitOrder.count;
    await order(sub, item);
    await order(sub, item);
    return Mutation.submitOrder.count - before;
  }
  return { ...app, order, ordersOfDoubleClick };
}

test("a guard is observed, enforced for some, then for all, and switched off", async () => {
  const { ordersOfDoubleClick, events } = shop();
  flags.set(FIELD, "observe");
  expect(await ordersOfDoubleClick("ann", "a")).toBe(2);
  expect(await ordersOfDoubleClick(undefined, "a")).toBe(2);
  expect(events.filter(({ observed }) => observed).map(({ field }) => field)).toEqual([
    FIELD,
    FIELD,
  ]);

  testers.add("ann");
  expect(await ordersOfDoubleClick("ann", "b")).toBe(1);
  expect(await ordersOfDoubleClick("bob", "b")).toBe(2);

  flags.set(FIELD, "enforce");
  expect(await ordersOfDoubleClick("bob", "c")).toBe(1);

  flags.set(FIELD, "off");
  expect(await ordersOfDoubleClick("ann", "d")).toBe(2);
  expect(warnings).toEqual([]);
});

test("a field with no flag is enforced", async () => {
  expect(await shop().ordersOfDoubleClick("ann", "a")).toBe(1);
});

test("the retry of a success under off runs again, though it is enforced", async () => {
  const { order } = shop();
  flags.set(FIELD, "off");
  await order("ann", "a");
  flags.set(FIELD, "enforce");
  expect(outcome(await order("ann", "a"))).toBe(2);
});

test("the field with its own rule takes each comment once while the store is down", async () => {
  const down = () => Promise.reject(new Error("down"));
  const stores = { REDIS: { tryAcquire: down, extend: down, release: down } };
  const schema = schemaOf(sdlIn("docs/production.md"), {
    Mutation: { comment: countingResolver() },
  });
  const { call } = appOf(schema, { stores });
  const comment = async (text) => outcome(await call(`mutation { comment(text: "${text}") }`));
  expect(await comment("a")).toBe("1");
  expect(await comment("a")).toBe("COMPLETED");
  expect(await comment("b")).toBe("2");
});
