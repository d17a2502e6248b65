import { check } from "./checker.js";

const run = (id, start, end, more) => ({
  id,
  key: "k",
  server: id,
  start,
  end,
  hasSucceeded: true,
  ...more,
});
const paid = (id, start, end, more) => run(id, start, end, { isIdempotent: true, ...more });
const fault = (excuses, server, start, end) => ({ excuses, server, start, end });
const verdict = (history) =>
  check({ runs: [], faults: [], receipts: [], locksLeft: [], ...history });
const OUTLIVED = "holder outlived its lease";

test.each([
  ["runs in turn", { runs: [run("a", 0, 10), run("b", 10, 20)] }],
  [
    "a success after a failure",
    { runs: [paid("a", 0, 10, { hasSucceeded: false }), paid("b", 20, 30)] },
  ],
  [
    "a run after its holder's death",
    { runs: [run("a", 0), run("b", 900, 910)], faults: [fault("holder died", "a", 5, 500)] },
  ],
])("the checker accepts %s", (_what, history) => {
  expect(verdict(history).violations).toEqual([]);
});

const overlap = [run("a", 0, 3000), run("b", 1500, 1510)];
test.each([
  ["an overlap", { runs: overlap }, "overlap"],
  [
    "an overlap during a brief fault",
    { runs: overlap, faults: [fault(undefined, "a", 100, 200)] },
    "overlap",
  ],
  [
    "an overlap while another server was frozen",
    { runs: overlap, faults: [fault(OUTLIVED, "c", 100, 2000)] },
    "overlap",
  ],
  [
    "an overlap before the lease could end",
    { runs: overlap, faults: [fault(OUTLIVED, "a", 1400, 2900)] },
    "overlap",
  ],
  ["a second success", { runs: [paid("a", 0, 10), paid("b", 20, 30)] }, "both succeeded"],
  [
    "a second success long after a restart",
    {
      runs: [paid("a", 500, 510), paid("b", 520, 530)],
      faults: [fault("Redis lost data", undefined, 0, 50)],
    },
    "both succeeded",
  ],
  ["a run that never ends", { runs: [run("a", 0)] }, "never ended"],
  [
    "somebody else's receipt",
    { runs: [run("a", 0, 1)], receipts: [{ key: "other", id: "a" }] },
    "no success of that key",
  ],
  ["a lock at the end", { locksLeft: ["k"] }, "a lock is left"],
])("the checker reports %s", (_what, history, message) => {
  expect(verdict(history).violations).toEqual([expect.stringContaining(message)]);
});

test.each([
  [OUTLIVED, "a"],
  ["holder died", "a"],
  ["Redis lost data", undefined],
])("the checker counts apart a conflict where %s", (excuses, server) => {
  const { violations, excused } = verdict({
    runs: [paid("a", 0, 90), paid("b", 1500, 1510)],
    faults: [fault(excuses, server, 100, 1400)],
  });
  expect([violations, excused[excuses]]).toEqual([[], 1]);
});
