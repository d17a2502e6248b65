import { WINDOW, outcome, payApp } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { local } from "../support/stores.js";

describe("an isFailure that answers with the result's errors", () => {
  async function isWindowHeld(errors) {
    const { pay } = payApp(WINDOW, () => "result", local({ isFailure: () => errors }));
    await pay();
    return outcome(await pay()) === "COMPLETED";
  }

  test.each([[[]], [Promise.resolve([])], [new Set()], [new Map()]])(
    "holds the window if they are %p",
    async (errors) => {
      expect(await isWindowHeld(errors)).toBe(true);
      expect(warnings).toEqual([]);
    },
  );

  test.each([[["declined"]], [new Set([1])], [{ card: "declined" }], [new Error()], ["declined"]])(
    "holds none if they are %p",
    async (errors) => {
      expect(await isWindowHeld(errors)).toBe(false);
      expect(warnings).toEqual([]);
    },
  );

  test("holds none for an empty object, and warns", async () => {
    expect(await isWindowHeld({})).toBe(false);
    expect(warnings).toEqual([expect.stringContaining("isFailure answered an empty object")]);
  });
});

describe("with no isFailure", () => {
  const errors = ["declined"];
  async function isWindowHeld(result, options) {
    const { pay } = payApp(WINDOW, () => result, local(options));
    await pay();
    return outcome(await pay()) === "COMPLETED";
  }

  test.each([
    { order: null, userErrors: errors },
    { order: undefined, orders: [], errors },
    {
      order: null,
      errors,
      success: false,
      ok: false,
      clientMutationId: "1",
      __typename: "Payload",
    },
    { __typename: "CardDeclinedError", message: "no funds" },
    { __typename: "PaymentFailure", id: null },
  ])("%j is a failure", async (result) => {
    expect(await isWindowHeld(result)).toBe(false);
  });

  test.each([
    { imported: 9, errors },
    { imported: 0, errors },
    { order: null, refund: { id: 1 }, errors },
    { order: null, errors, success: true },
    { order: null, userErrors: [] },
    { success: false },
    { success: false, errors, clientMutationId: "1" },
    { errors },
    { __typename: "ReportedError", id: 1 },
    { __typename: "ErrorReport" },
  ])("%j holds the window, since it may have done some work", async (result) => {
    expect(await isWindowHeld(result)).toBe(true);
  });

  test("an isFailure takes its place", async () => {
    expect(await isWindowHeld({ order: null, errors }, { isFailure: () => false })).toBe(true);
  });
});

class Placed {
  errors = ["The mail failed."];
  warnings = [];
  get order() {
    return 1;
  }
}
const selectedByOneClient = { errors: ["x"], firstBad: null, [Symbol.for("subschemaErrors")]: [] };
const touchy = new Proxy({}, { has: () => JSON.parse("{") });

test.each([
  ["its class has a getter", () => new Placed()],
  ["it comes from a subschema", () => selectedByOneClient],
  ["it throws when it is looked at", () => touchy],
])("with no isFailure, a result holds the window if %s", async (_what, resolve) => {
  const { pay } = payApp(WINDOW, resolve, local());
  await pay();
  expect(outcome(await pay())).toBe("COMPLETED");
});
