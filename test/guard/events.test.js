import { LocalLockStore } from "graphql-debounce-directive";
import { PAY_KEY, REPLAY, countingResolver, outcome, payApp } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { facade, local, onBothStores } from "../support/stores.js";

onBothStores(({ server }) => {
  test("events tell each step of a call", async () => {
    const resolver = jest.fn(() => "paid").mockRejectedValueOnce(new Error("declined"));
    const { pay, events } = payApp(REPLAY, resolver, server());
    for (const input of [1, 1, 1, 2]) await pay({}, input);
    const common = {
      field: "Mutation.pay",
      prefix: "pay",
      lock: "REDIS",
      key: expect.stringMatching(/:pay:alice:Mutation\.pay$/),
      context: { user: "alice" },
      durationMs: expect.any(Number),
    };
    expect(events).toEqual(
      [
        { type: "acquired" },
        { type: "released", outcome: "failure" },
        { type: "acquired" },
        { type: "released", outcome: "success" },
        { type: "replayed" },
        { type: "duplicate", reason: "COMPLETED" },
      ].map((event) => ({ ...common, ...event })),
    );
  });

  test.each([
    [
      "throws",
      () => {
        throw new Error("bad hook");
      },
    ],
    ["rejects", () => Promise.reject(new Error("bad hook"))],
  ])("an onEvent that %s changes nothing, and is reported once", async (_how, onEvent) => {
    const { pay } = payApp(REPLAY, countingResolver(), server({ onEvent }));
    expect([await pay(), await pay(), await pay({}, 2)].map(outcome)).toEqual([1, 1, "COMPLETED"]);
    expect(warnings).toEqual([expect.stringContaining("onEvent failed: bad hook")]);
  });
});

test("a storeError event has the cause that the client is not shown", async () => {
  const cause = new Error("disk on fire");
  const store = facade(new LocalLockStore(), { tryAcquire: () => Promise.reject(cause) });
  const { pay, events } = payApp("", countingResolver(), { stores: { REDIS: store } });
  expect(JSON.stringify(await pay())).not.toContain("fire");
  expect(events).toEqual([expect.objectContaining({ type: "storeError", cause, key: PAY_KEY })]);
});

describe("rejected", () => {
  const KEYED = `${REPLAY}, requireKey: true`;
  const ann = (orgId) => ({ user: { id: "ann", orgId }, idempotencyKey: "k" });

  describe.each([
    ["a missing key", KEYED, [[{}]], "IDEMPOTENCY_KEY_INVALID"],
    ["a guest", REPLAY, [[{ user: null }]], "DEBOUNCE_NO_USER"],
    ["an upload", 'keyArgs: "*"', [[{}, () => {}]], undefined],
    [
      "a mismatch",
      KEYED,
      [
        [ann(1), 1],
        [ann(1), 2],
      ],
      "IDEMPOTENCY_KEY_MISMATCH",
    ],
    ["another organization", KEYED, [[ann(1)], [ann(2)]], "DEBOUNCE_AMBIGUOUS_USER"],
  ])("for %s", (_what, use, calls, code) => {
    async function lastOf(mode) {
      const { pay, events } = payApp(use, countingResolver(), local({ mode }));
      let response;
      for (const call of calls) response = await pay(...call);
      const [event, ...more] = events.filter(({ type }) => !/acquired|released/.test(type));
      expect(more).toEqual([]);
      expect(event).toMatchObject({ type: "rejected", field: "Mutation.pay" });
      expect(event.code).toBe(code);
      expect(event.key !== undefined).toBe(calls.length > 1);
      return { event, response };
    }

    test("has the client's error as its cause", async () => {
      const { event, response } = await lastOf("enforce");
      expect(event.cause).toBe(response.errors[0].originalError);
      expect(event).not.toHaveProperty("observed");
    });

    test("is observed if the call ran", async () => {
      const { event, response } = await lastOf("observe");
      expect(outcome(response)).toBe(calls.length);
      expect(event.observed).toBe(true);
    });
  });

  test.each([
    [{ user: null }, { anonymous: "reject" }, "DEBOUNCE_NO_USER"],
    [{ user: { name: "Ann" } }, {}, undefined],
  ])("for %j is not observed, since it fails in every mode", async (context, options, code) => {
    const { pay, events } = payApp("", countingResolver(), local({ mode: "observe", ...options }));
    const { errors } = await pay(context);
    expect(events).toMatchObject([{ type: "rejected", cause: errors[0].originalError }]);
    expect(events[0].code).toBe(code);
    expect(events[0]).not.toHaveProperty("observed");
  });
});
