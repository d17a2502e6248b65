import { check } from "./checker.js";
import { DATA_LOST, DIED, LOCAL, OUTLIVED, STARVED } from "./excuses.js";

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
const outage = (server, start, end) => ({ effect: "outage", server, start, end });
const kill = (server, start, end) => ({ effect: "death", server, start, diedAt: start + 5, end });
const restart = (start, end) => ({ effect: "data loss", start, diedAt: start + 5, end });
const pause = (server, start, end, cpuMs = 0) => ({ server, start, end, cpuMs });
const verdict = (history) =>
  check({ runs: [], faults: [], pauses: [], receipts: [], locksLeft: [], ...history });

const overlap = [run("a", 0, 3000), run("b", 1500, 1510)];
/** A payment whose release meets the outage `cutOff`. */
const unreleased = paid("a", 0, 110, { answeredAt: 115 });
const cutOff = outage("a", 100, 1600);
const local = (...runs) => ({ runs, faults: [cutOff], onStoreError: "local" });
const healed = (at, hasSucceeded) => ({
  name: "a cut",
  end: 1000,
  recoveries: [
    { at: 1010, hasSucceeded: true },
    { at, hasSucceeded },
  ],
});
const row = (id, key = "k") => ({ id, key });

test.each([
  ["runs in turn", { runs: [run("a", 0, 10), run("b", 10, 20)] }],
  [
    "a success after a failure",
    { runs: [paid("a", 0, 10, { hasSucceeded: false }), paid("b", 20, 30)] },
  ],
  [
    "a run after its holder's death",
    { runs: [run("a", 0), run("b", 900, 910)], faults: [kill("a", 5, 500)] },
  ],
  ["a success soon after a fault", { faults: [healed(3000, true)] }],
  [
    "a success that starvation made late",
    { faults: [healed(6000, true)], pauses: [pause(1, 2000, 5000)] },
  ],
  ["one row for each key", { rows: [row("a"), row("b", "other")], receipts: [row("a"), row("a")] }],
])("the checker accepts %s", (_what, history) => {
  expect(verdict(history).violations).toEqual([]);
});

test.each([
  ["an overlap", { runs: overlap }, "overlap"],
  [
    "an overlap during a brief fault",
    { runs: overlap, faults: [outage("a", 100, 200)] },
    "overlap",
  ],
  [
    "an overlap during a fault that takes nothing away",
    { runs: overlap, faults: [{ server: "a", start: 100, end: 2000 }] },
    "overlap",
  ],
  [
    "an overlap while another server was frozen",
    { runs: overlap, faults: [outage("c", 100, 2000)] },
    "overlap",
  ],
  [
    "an overlap before the lease could end",
    { runs: overlap, faults: [outage("a", 1400, 2900)] },
    "overlap",
  ],
  ["a second success", { runs: [paid("a", 0, 10), paid("b", 20, 30)] }, "both succeeded"],
  [
    "a second success long after a restart",
    { runs: [paid("a", 500, 510), paid("b", 520, 530)], faults: [restart(0, 50)] },
    "both succeeded",
  ],
  [
    "a second success after a restart that the first outlasted",
    { runs: [paid("a", 0, 300), paid("b", 1500, 1510)], faults: [restart(100, 150)] },
    "both succeeded",
  ],
  [
    "a second success once the release should have been retried",
    { runs: [unreleased, paid("b", 2200, 2210)], faults: [cutOff] },
    "both succeeded",
  ],
  [
    "a second success after a cut that was shorter than the lease",
    { runs: [unreleased, paid("b", 1000, 1010)], faults: [outage("a", 100, 400)] },
    "both succeeded",
  ],
  ...[cutOff, kill("a", 100, 1600)].map((fault) => [
    `a second success of a payment that was answered before its server's ${fault.effect}`,
    { runs: [paid("a", 0, 90, { answeredAt: 95 }), paid("b", 1500, 1510)], faults: [fault] },
    "both succeeded",
  ]),
  [
    "a third success, though the second is excused",
    { runs: [unreleased, paid("b", 1500, 1510), paid("c", 1520, 1530)], faults: [cutOff] },
    "runs b and c",
  ],
  ["an overlap after a short pause", { runs: overlap, pauses: [pause("a", 100, 200)] }, "overlap"],
  [
    "an overlap while another server was starved",
    { runs: overlap, pauses: [pause("c", 100, 1600)] },
    "overlap",
  ],
  [
    "an overlap while the server kept itself busy",
    { runs: overlap, pauses: [pause("a", 100, 1600, 1400)] },
    "overlap",
  ],
  [
    "an overlap after a brief freeze that was also measured as a pause",
    { runs: overlap, faults: [outage("a", 100, 250)], pauses: [pause("a", 100, 255)] },
    "overlap",
  ],
  [
    "a run without Redis, unless the policy is local",
    { runs: [paid("b", 0, 10), paid("a", 500, 510)], faults: [cutOff] },
    "both succeeded",
  ],
  [
    "under local, an overlap within one server",
    local(run("a", 0, 300), run("a2", 150, 160, { server: "a" })),
    "overlap",
  ],
  [
    "under local, a second success within one server and outage",
    local(paid("a", 300, 310), paid("a2", 1500, 1510, { server: "a" })),
    "both succeeded",
  ],
  [
    "under local, a record that never reached Redis",
    local(paid("a", 300, 310), paid("b", 2200, 2210)),
    "both succeeded",
  ],
  [
    "under local, a second success on a server that has Redis back",
    local(paid("b", 0, 10), paid("a", 1750, 1760)),
    "both succeeded",
  ],
  ["a run that never ends", { runs: [run("a", 0)] }, "never ended"],
  [
    "somebody else's receipt",
    { runs: [run("a", 0, 1)], receipts: [{ key: "other", id: "a" }] },
    "no success of that key",
  ],
  ["a lock at the end", { locksLeft: ["k"] }, "a lock is left"],
  ["a server that stays down", { faults: [healed(2000, false)] }, "server 1 had no success"],
  ["a server that comes back late", { faults: [healed(6000, true)] }, "server 1 had no success"],
  [
    "a second row, whatever the faults",
    {
      rows: [row("a"), row("b")],
      faults: [kill("a", 0, 500), restart(0, 50)],
      pauses: [pause(undefined, 0, 9000)],
    },
    "both charge",
  ],
  ["a receipt with no row", { rows: [], receipts: [row("a")] }, "no row of that key"],
  [
    "a receipt for another key's row",
    { rows: [row("a", "other"), row("b")], receipts: [row("a")] },
    "no row of that key",
  ],
])("the checker reports %s", (_what, history, message) => {
  expect(verdict(history).violations).toEqual([expect.stringContaining(message)]);
});

const again = paid("b", 1500, 1510);
test.each([
  [OUTLIVED, "its release was cut off", { runs: [unreleased, again], faults: [cutOff] }],
  [
    OUTLIVED,
    "its server was slow to reconnect",
    {
      runs: [unreleased, paid("b", 2200, 2210)],
      faults: [{ ...cutOff, recoveries: Object.assign([], { a: { at: 2400 } }) }],
    },
  ],
  [
    OUTLIVED,
    "its record met the lock of a run that then failed",
    {
      runs: [unreleased, paid("c", 1500, 3000, { hasSucceeded: false }), paid("b", 3010, 3020)],
      faults: [cutOff],
    },
  ],
  [DIED, "it never answered", { runs: [paid("a", 0, 90), again], faults: [kill("a", 100, 1400)] }],
  [
    DATA_LOST,
    "it had the record",
    { runs: [paid("a", 0, 90), again], faults: [restart(100, 1400)] },
  ],
  [STARVED, "the holder stood still", { runs: overlap, pauses: [pause("a", 100, 1600)] }],
  [STARVED, "Redis stood still", { runs: overlap, pauses: [pause(undefined, 100, 1400)] }],
  [
    STARVED,
    "a pause made local do without Redis",
    { ...local(paid("a", 0, 10), again), faults: [], pauses: [pause(undefined, 1150, 1490)] },
  ],
  [LOCAL, "it could not see the record", local(paid("b", 0, 10), paid("a", 500, 510))],
  [LOCAL, "others could not see its lock", local(run("a", 300, 400), run("b", 350, 360))],
])("the checker counts a conflict apart as '%s' where %s", (excuse, _why, history) => {
  const { violations, excused } = verdict(history);
  expect([violations, excused]).toEqual([[], { [excuse]: 1 }]);
});

test("the checker says for what share of payments it would excuse one more success", () => {
  const runs = [110, 5000, 6000, 7000].map((end) =>
    paid(end, end - 110, end, { key: end, server: 0 }),
  );
  const { blindSpots } = verdict({ runs, faults: [outage(0, 100, 1600)] });
  expect(blindSpots).toEqual([
    { afterMs: 50, shares: {} },
    { afterMs: 1000, shares: { [OUTLIVED]: 0.25 } },
    { afterMs: 3000, shares: {} },
  ]);
});
