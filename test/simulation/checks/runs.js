// No overlap and no repeat, except for a cause that docs/guarantees.md names.
import { asItsObject, fateOfRecord, msFrozen, windowEndOf } from "./facts.js";

/** Why `second` may start while `first` runs. checks/locks.js sees to it that each loss has a cause. */
const OVERLAP = {
  'one ran under "allow"': (first, second) => [first, second].some(ranUnder("allow")),
  "the mode let one run with no lock": (first, second) => [first, second].some(wasLetIn),
  'one ran under "local", on another server': (first, second) =>
    first.server !== second.server && [first, second].some(ranUnder("local")),
  "the first was told that its lock was lost": (first, second) => first.lostAt < second.ranAt,
  "the first was frozen past its lease": ({ server, lock }, second) =>
    server !== second.server &&
    lock?.until < second.ranAt &&
    msFrozen(server, lock.until - 1, second.ranAt) > 0,
  "the store lost the lock of one": (first, second) =>
    first.server !== second.server && [first, second].some((it) => wasWiped(it.lock, second)),
};

/** Why `second` may start within the window of the success `first`, given the fate of its record. */
const REPEAT = {
  'one ran under "allow"': (first, second) => [first, second].some(ranUnder("allow")),
  "the mode let one run with no lock": (first, second) => [first, second].some(wasLetIn),
  'the second ran under "local", and its server did not owe the record': (first, second, fate) =>
    second.guardedBy === "local" && (first.server !== second.server || fate.isConfirmed),
  "the store lost the record": (_first, second, { stored }) => wasWiped(stored, second),
  "the store lost the lock of one": (first, second, fate) =>
    wasWiped(second.lock, second) ||
    (wasWiped(first.lock, second) && wasOvertaken(first, second, fate)),
  "a duplicate had left its record first": (_first, _second, fate) =>
    !fate.stored && fate.metRecord,
  "the release met a duplicate's lock": (_first, _second, fate) => !fate.stored && fate.metLock,
  'the first ran under "local", and its record was still owed': (first, second, fate) =>
    first.guardedBy === "local" && wasOvertaken(first, second, fate),
  "the first was killed before its record was stored": (first, second, fate) =>
    first.server.diedAt < second.ranAt && wasOvertaken(first, second, fate),
  "the first had lost its lock, and its record was still owed": (first, second, fate) =>
    first.lostAt < Infinity && wasOvertaken(first, second, fate),
  "the lease ended before the release got through": (first, second, fate) =>
    first.lock?.endedBy === "expiry" && wasOvertaken(first, second, fate),
};

export function checkRuns(world, verdict) {
  const runs = world.calls.filter((call) => call.runs > 0);
  if (world.plan.objects) checkObjects(runs.map(asItsObject), verdict);
  if (world.plan.commitOnce) return checkPayments(world, verdict);
  // Under "local", such a call may have either of its locks from the store. The checks below cannot tell.
  if (world.plan.objects && runs.some(ranUnder("local"))) return;
  for (const first of runs) {
    for (const second of runs) {
      if (first.user !== second.user || first.ranAt >= second.ranAt) continue;
      const what = `${second.name} ran`;
      if (second.ranAt < Math.min(first.endedAt, first.server.diedAt)) {
        verdict.excuse("overlap", OVERLAP, [first, second], `${what} beside ${first.name}`);
      } else if (first.hasSucceeded && second.ranAt < windowEndOf(world, first)) {
        const fate = fateOfRecord(world, first, second.ranAt);
        verdict.excuse(
          "repeat",
          REPEAT,
          [first, second, fate],
          `${what} within the window of ${first.name}`,
        );
      }
    }
  }
}

/** An object has no window, so only an overlap is a fault. */
function checkObjects(runs, verdict) {
  for (const first of runs) {
    const endedAt = Math.min(first.endedAt, first.server.diedAt);
    const overlaps = ({ user, ranAt }) =>
      user === first.user && ranAt > first.ranAt && ranAt < endedAt;
    for (const second of runs.filter(overlaps)) {
      const what = `${second.name} ran beside ${first.name}`;
      verdict.excuse("overlap on an object", OVERLAP, [first, second], what);
    }
  }
}

/** With commitOnce nothing is excused. */
function checkPayments({ database: { payments }, calls, plan }, verdict) {
  for (const [index, second] of payments.entries()) {
    const first = payments.slice(0, index).findLast(({ call }) => call.user === second.call.user);
    if (first && second.committedAt < Math.floor(first.at) + plan.windowMs) {
      verdict.fail(
        "second payment",
        `${second.call.name} paid within the window of ${first.call.name}`,
      );
    }
  }
  for (const { name, answer, answeredAt } of calls) {
    const isPaid = ({ result, committedAt }) => result === answer && committedAt < answeredAt;
    if (answer?.startsWith("receipt") && !payments.some(isPaid)) {
      verdict.fail("wrong answer", `${name} got a receipt that has no payment`);
    }
  }
}

function ranUnder(policy) {
  return (call) => call.guardedBy === policy;
}

function wasLetIn({ guardedBy }) {
  return guardedBy === "observe" || guardedBy === "off";
}

function wasWiped(entry, second) {
  return entry?.endedBy === "data loss" && entry.until < second.ranAt;
}

/** Whether another server got the lock before the record reached the store. */
function wasOvertaken(first, second, { stored }) {
  return first.server !== second.server && !stored;
}
