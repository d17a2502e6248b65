// A result such as { order: promise }.
import { versionInfo } from "graphql";
import { REPLAY, appOf, outcome, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { local, onBothStores } from "../support/stores.js";
import { deferred, times } from "../support/wait.js";

// In graphql 17, execute refuses a schema that has this directive.
const DEFER =
  versionInfo.major < 17 ? "directive @defer(if: Boolean = true) on INLINE_FRAGMENT" : "";
const ifDeferred = (...row) => (DEFER ? [row] : []);

function shop(pay, options, { use = REPLAY, type = "Payload" } = {}) {
  const sdl = `${DEFER}
    type Payload { order: String, note: String, userErrors: [String], more: [Payload] }
    type Other { order: String } union Either = Payload | Other
    type Mutation { pay: ${type} @debounce(prefix: "p", ${use}) }`;
  const app = appOf(schemaOf(sdl, { Mutation: { pay } }), options);
  const send = async (selection, more = "") =>
    outcome(await app.call(`mutation { pay { ${selection} } } ${more}`));
  return { ...app, send };
}

onBothStores(({ server }) => {
  test("the lock is held until a selected promise has ended", async () => {
    const order = deferred();
    const { send, event } = shop(() => ({ order: order.promise }), server(), {
      use: "windowMs: 0",
    });
    const first = send("order");
    await event("acquired");
    expect(await send("note")).toBe("IN_PROGRESS");
    order.resolve("made");
    expect(await first).toEqual({ order: "made" });
  });

  test("its value is stored, and the first caller's result is left as it was", async () => {
    const result = Object.freeze({ order: Promise.resolve("made"), note: "thanks" });
    await shop(() => result, server()).send("order");
    expect(await shop(() => ({}), server()).send("order note")).toEqual({
      order: "made",
      note: "thanks",
    });
    expect(warnings).toEqual([]);
  });

  test("if it rejects, the window is held with no result", async () => {
    const pay = jest.fn(() => ({ order: Promise.reject(new Error("timed out")) }));
    const { send } = shop(pay, server());
    expect(await send("order")).toBe("timed out");
    expect(await send("order")).toBe("COMPLETED");
    expect(pay).toHaveBeenCalledTimes(1);
  });
});

test.each([
  ["an alias", "it: order"],
  ["a fragment", "...F", "fragment F on Payload { order }"],
  ["its own member of a union", "... on Payload { order }"],
  ["a directive that keeps it", "order @include(if: true) @skip(if: false)"],
  ...ifDeferred("a fragment that is not deferred after all", "... @defer(if: false) { order }"),
])("a promise is selected through %s", async (what, selection, ...[fragment]) => {
  const pay = () => ({ __typename: "Payload", order: Promise.resolve("made") });
  const { send } = shop(pay, local(), { type: what.includes("union") ? "Either" : "Payload" });
  const first = await send(selection, fragment);
  expect(Object.values(first)).toEqual(["made"]);
  expect(await send(selection, fragment)).toEqual(first);
});

test.each([
  ["not selected", "... on Payload { note }"],
  ["only the name of an alias", "... on Payload { order: note }"],
  ["skipped", "... on Payload { note order @skip(if: true) }"],
  ["not included", "__typename ... on Payload @include(if: false) { order }"],
  ["selected for another type", "__typename ... on Other { order }"],
])("a promise that is %s is not awaited", async (_what, selection) => {
  const pay = () => ({ __typename: "Payload", order: new Promise(() => {}) });
  const { send, events } = shop(pay, local(), { type: "Either" });
  await send(selection);
  expect(events.at(-1)).toMatchObject({ type: "released", outcome: "success" });
});

test.each([
  ...ifDeferred("a deferred promise", "... @defer { order }", (promise) => ({ order: promise })),
  ["another thenable", "order", (promise) => ({ order: { then: (it) => promise.then(it) } })],
  [
    "a getter's promise",
    "order",
    (promise) => Object.defineProperty({}, "order", { get: () => promise, enumerable: true }),
  ],
])("nor is %s", async (_what, selection, resultWith) => {
  const order = deferred();
  const { send, event } = shop(() => resultWith(order.promise), local());
  const response = send(selection);
  await event("released");
  order.resolve("made");
  expect(await response).toEqual({ order: "made" });
});

test("those in the items of a list, and in a listed class, are stored too", async () => {
  class Payload {
    order = Promise.resolve("made");
  }
  const pay = jest.fn(() => [new Payload(), Promise.resolve({ order: Promise.resolve("too") })]);
  const { send } = shop(pay, local({ classes: { Payload } }), { type: "[Payload]" });
  await send("order");
  expect(await send("order")).toEqual([{ order: "made" }, { order: "too" }]);
  expect(pay).toHaveBeenCalledTimes(1);
});

test("a decline behind promises is a failure", async () => {
  const pay = jest.fn(() => ({
    order: Promise.resolve(null),
    userErrors: Promise.resolve(["no"]),
  }));
  const { send } = shop(pay, local());
  await send("order userErrors");
  await send("order userErrors");
  expect(pay).toHaveBeenCalledTimes(2);
});

test("a promise further down has a listener while the guard holds the result back", async () => {
  const [order, nested, later] = [deferred(), deferred(), deferred()];
  const listened = [nested, later].map(({ promise }) => jest.spyOn(promise, "then"));
  const more = [{ note: nested.promise }, Promise.resolve({ note: later.promise })];
  const response = shop(() => ({ order: order.promise, more }), local()).send(
    "order more { note }",
  );
  await new Promise(setImmediate);
  for (const then of listened) {
    expect(then).toHaveBeenCalledWith(expect.anything(), expect.anything());
  }
  for (const it of [order, nested, later]) it.resolve("made");
  expect(await response).toEqual({ order: "made", more: [{ note: "made" }, { note: "made" }] });
});

test("a selection that graphql will refuse does not turn a success into a failure", async () => {
  const pay = jest.fn(() => ({ order: Promise.resolve("made") }));
  const { call } = shop(pay, local());
  const source = "mutation ($it: Boolean = true) { pay { order note @include(if: $it) } }";
  for (let tries = 0; tries < 2; tries++) await call(source, {}, { it: null });
  expect(pay).toHaveBeenCalledTimes(1);
});

test("a property that many fragments select is looked at once", async () => {
  const result = { note: "n" };
  result.more = [result];
  const more = (i) => `more { ...F${i + 1} }`;
  const fragments = times(12, (i) => `fragment F${i} on Payload { ${more(i)} ${more(i)} }`);
  const { send } = shop(() => result, local(), { use: "windowMs: 0" });
  const entered = jest.spyOn(result.more, "forEach");
  await send("...F0", `${fragments.join(" ")} fragment F12 on Payload { note }`);
  expect(entered).toHaveBeenCalledTimes(12);
});
