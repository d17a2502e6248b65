// A queue or a batch calls back in the async context of whichever request set it going.
import { AsyncResource } from "node:async_hooks";
import { LocalLockStore, getDebounceSignal, runDebounced } from "graphql-debounce-directive";
import { REPLAY, WINDOW, countingResolver, heldResolver, outcome, payApp } from "../support/app.js";
import { warnings } from "../support/cleanup.js";

const elsewhere = new AsyncResource("queue");
const queued = (task) => Promise.resolve().then(() => elsewhere.runInAsyncScope(task));

function appWith(use, resolve) {
  const options = { stores: { REDIS: new LocalLockStore() }, manual: true, waitMs: 20 };
  return payApp(use, (_source, _args, _context, info) => resolve(info), options);
}

const LOST = expect.stringMatching(/lost its async context.*AsyncResource\.bind/);
const BESIDE = expect.stringContaining(
  "refused or kept waiting by another one of the same resolver",
);

describe.each([
  ["", 2],
  [WINDOW, "COMPLETED"],
  [REPLAY, 1],
])("(%s)", (use, secondAnswer) => {
  test.each([
    ["the same info", (info) => info],
    ["a copy of info", (info) => ({ ...info })],
  ])(
    "an inner runDebounced runs under the outer one's lock, which has %s",
    async (_what, infoFor) => {
      const work = countingResolver();
      const { pay } = appWith(use, (info) =>
        runDebounced(infoFor(info), () => queued(() => runDebounced(info, work))),
      );
      expect(outcome(await pay())).toBe(1);
      expect(outcome(await pay())).toBe(secondAnswer);
      expect(warnings).toEqual([LOST]);
    },
  );

  describe.each([
    ["from a queue", queued, (work) => [work, work], [LOST, BESIDE]],
    [
      "from a queue, in a new closure,",
      queued,
      (work) => [1, 2].map(() => () => work()),
      [LOST, BESIDE],
    ],
    ["with other code", (task) => task(), (work) => [work, async () => work()], [BESIDE]],
  ])("a retry %s beside a running try", (_how, start, worksFor, expectedWarnings) => {
    test("stays a duplicate", async () => {
      const held = heldResolver();
      const [firstWork, secondWork] = worksFor(() => held());
      const { pay } = appWith(use, async (info) => {
        void runDebounced(info, firstWork);
        await held.run();
        return start(() => runDebounced(info, secondWork));
      });
      expect(outcome(await pay())).toBe("IN_PROGRESS");
      expect(held.runs).toHaveLength(1);
      expect(warnings).toEqual(expectedWarnings);
    });
  });
});

test("a retry with other code stays a duplicate if the whole resolver is behind a queue", async () => {
  const held = heldResolver();
  const { pay } = appWith(WINDOW, (info) =>
    queued(async () => {
      void runDebounced(info, () => held());
      await held.run();
      return runDebounced(info, () => held("again"));
    }),
  );
  expect(outcome(await pay())).toBe("IN_PROGRESS");
  expect(held.runs).toHaveLength(1);
  expect(warnings).toEqual([BESIDE]);
});

test("the inner work has the outer one's signal, and may nest further", async () => {
  const { pay } = appWith("", (info) =>
    runDebounced(info, () => {
      const outer = getDebounceSignal(info);
      const hasIt = () => outer !== undefined && getDebounceSignal(info) === outer;
      return queued(() => runDebounced(info, () => runDebounced(info, hasIt)));
    }),
  );
  expect(outcome(await pay())).toBe(true);
});

test("binding the queued function silences the warning", async () => {
  const { pay } = appWith(WINDOW, (info) =>
    runDebounced(info, () => queued(AsyncResource.bind(() => runDebounced(info, () => "paid")))),
  );
  expect(outcome(await pay())).toBe("paid");
  expect(warnings).toEqual([]);
});

test("an inner one looks like that retry if both come from one queue, until it is bound", async () => {
  const payWith = (bind) =>
    appWith("", (info) =>
      queued(() => runDebounced(info, () => queued(bind(() => runDebounced(info, () => "paid"))))),
    ).pay();
  expect(outcome(await payWith((task) => task))).toBe("IN_PROGRESS");
  expect(outcome(await payWith((task) => AsyncResource.bind(task)))).toBe("paid");
  expect(warnings).toEqual([expect.stringMatching(/refused or kept waiting.*AsyncResource\.bind/)]);
});

test("the only runDebounced may come from a queue, with no warning", async () => {
  const { pay } = appWith(WINDOW, (info) => queued(() => runDebounced(info, () => "paid")));
  expect(outcome(await pay())).toBe("paid");
  expect(outcome(await pay())).toBe("COMPLETED");
  expect(warnings).toEqual([]);
});

test("of two that start at the same time, one is refused with a warning", async () => {
  const { pay } = appWith("", (info) =>
    Promise.all([
      runDebounced(info, async () => "charged"),
      runDebounced(info, async () => "mailed"),
    ]),
  );
  expect(outcome(await pay())).toBe("IN_PROGRESS");
  expect(warnings).toEqual([BESIDE]);
});

test("one that is refused by the window of the one before it warns", async () => {
  const { pay } = appWith(WINDOW, (info) =>
    runDebounced(info, () => "charged").then(() => runDebounced(info, () => "mailed")),
  );
  expect(outcome(await pay())).toBe("COMPLETED");
  expect(warnings).toEqual([expect.stringContaining("a second runDebounced skipped its work")]);
});

test("one that is refused by another request does not, however often it tries", async () => {
  const held = heldResolver();
  const attempt = (info) => runDebounced(info, () => held());
  const { pay } = appWith("", (info) => attempt(info).catch(() => attempt(info)));
  pay();
  await held.run();
  expect(outcome(await pay())).toBe("IN_PROGRESS");
  expect(warnings).toEqual([]);
});
