export const LEASE_MS = 1000;

/** Milliseconds on a clock that all processes of one machine share. */
export const now = () => Number(process.hrtime.bigint() / 1000n) / 1000;

/**
 * Reads the history of resolver runs. Two runs of one key conflict if they overlap, or if an
 * idempotency key succeeded in both. A conflict is a violation unless a fault accounts for it, and
 * that is judged from the faults that were injected, never from what the library reported.
 *
 * A fault is { server, start, end, excuses }. It has no server if it hit Redis.
 */
export function check({ runs, faults, receipts, locksLeft }) {
  const violations = locksLeft.map((key) => `a lock is left on ${key}`);
  const excused = { "holder died": 0, "holder outlived its lease": 0, "Redis lost data": 0 };
  const byKey = new Map();
  for (const run of runs) {
    const earlier = byKey.get(run.key) ?? byKey.set(run.key, []).get(run.key);
    earlier.push({ ...run, end: run.end ?? timeOfDeath(run, faults) });
    if (earlier.at(-1).end === undefined) violations.push(`run ${run.id} never ended`);
  }

  for (const [key, sameKey] of byKey) {
    sameKey.sort((a, b) => a.start - b.start);
    for (const [i, first] of sameKey.entries()) {
      for (const second of sameKey.slice(i + 1)) {
        const overlaps = second.start < first.end;
        if (!overlaps && !first.isIdempotent) break;
        if (!overlaps && !(first.hasSucceeded && second.hasSucceeded)) continue;
        const cause = faults.find(
          (fault) => accountsFor(fault, first, second) || accountsFor(fault, second, first),
        );
        if (cause) excused[cause.excuses]++;
        else {
          violations.push(
            `runs ${first.id} and ${second.id} of ${key} ${overlaps ? "overlap" : "both succeeded"}`,
          );
        }
      }
    }
  }

  for (const { key, id } of receipts) {
    const isItsOwn = byKey.get(key)?.some((run) => run.id === id && run.hasSucceeded);
    if (!isItsOwn) {
      violations.push(`${key} was answered with ${id}, which is no success of that key`);
    }
  }
  return { violations, excused };
}

function timeOfDeath({ server, start }, faults) {
  // A process can write a little after the signal was sent, but its successor starts much later.
  const death = faults.find(
    (fault) =>
      fault.excuses === "holder died" && fault.server === server && start < fault.start + 100,
  );
  return death?.start;
}

/** Whether `fault` can have taken the lock or record of `holder` away before `other` started. */
function accountsFor(fault, holder, other) {
  if (!fault.excuses || holder.start > fault.end + 100) return false;
  if (fault.excuses === "Redis lost data") return fault.start < other.start;
  // A renewed lease has at least half its time left, and a release is retried for a while.
  return (
    fault.server === holder.server &&
    fault.start < holder.end + LEASE_MS &&
    other.start > fault.start + LEASE_MS / 2
  );
}
