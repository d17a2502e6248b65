// A queue or a batch calls back in the async context of whichever request set it going.
import { AsyncResource } from "node:async_hooks";
import { getDebounceSignal, runDebounced } from "graphql-debounce-directive";
import { REPLAY, WINDOW, heldResolver, outcome, payApp } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { local } from "../support/stores.js";

const elsewhere = new AsyncResource("queue");
const queued = (task) => Promise.resolve().then(() => elsewhere.runInAsyncScope(task));
const SKIPPED = expect.stringMatching(/a second runDebounced skipped.*AsyncResource\.bind/);

function appWith(use, resolve) {
  const options = local({ manual: true, waitMs: 20 });
  return payApp(use, (_source, _args, _context, info) => resolve(info), options);
}

describe.each(["", WINDOW, REPLAY])("(%s)", (use) => {
  test.each([
    ["charge", (charge) => charge],
    ["() => charge()", (charge) => () => charge()],
  ])("a retry that waits in a queue as %s does not charge again", async (_how, retryOf) => {
    const held = heldResolver();
    const charge = () => held();
    const { pay } = appWith(use, async (info) => {
      void runDebounced(info, charge);
      await held.run();
      return queued(() => runDebounced(info, retryOf(charge)));
    });
    expect(outcome(await pay())).toBe("IN_PROGRESS");
    expect(held.runs).toHaveLength(1);
    expect(warnings).toEqual([SKIPPED]);
  });

  test("an inner runDebounced behind a queue is a duplicate until it is bound", async () => {
    const payWith = (bind) =>
      appWith(use, (info) =>
        runDebounced(info, () => queued(bind(() => runDebounced(info, () => "paid")))),
      ).pay();
    expect(outcome(await payWith((task) => AsyncResource.bind(task)))).toBe("paid");
    expect(warnings).toEqual([]);
    expect(outcome(await payWith((task) => task))).toBe("IN_PROGRESS");
    expect(warnings).toEqual([SKIPPED]);
  });
});

test("work finds its signal from a queue", async () => {
  const { pay } = appWith("", (info) =>
    runDebounced(info, () => queued(() => getDebounceSignal(info).aborted)),
  );
  expect(outcome(await pay())).toBe(false);
});

test("the only runDebounced may come from a queue, with no warning", async () => {
  const { pay } = appWith(WINDOW, (info) => queued(() => runDebounced(info, () => "paid")));
  expect(outcome(await pay())).toBe("paid");
  expect(outcome(await pay())).toBe("COMPLETED");
  expect(warnings).toEqual([]);
});

test("one that is refused by another request gives no warning, however often it tries", async () => {
  const held = heldResolver();
  const attempt = (info) => runDebounced(info, () => held());
  const { pay } = appWith("", (info) => attempt(info).catch(() => attempt(info)));
  pay();
  await held.run();
  expect(outcome(await pay())).toBe("IN_PROGRESS");
  expect(warnings).toEqual([]);
});
