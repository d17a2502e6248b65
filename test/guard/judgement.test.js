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
