import { excusesFor } from "./excuses.js";
import { LEASE_MS, SERVERS } from "./settings.js";
import { PAUSE_WEIGHT, timelineOf } from "./timeline.js";

/** The documented two seconds to reconnect, and one for the success itself. */
const RECOVERY_MS = 3000;
const INVENTED_AFTER_MS = [50, LEASE_MS, 3 * LEASE_MS];

/**
 * Judges a history, whose times are all on one clock:
 * - runs: { id, key, server, isIdempotent, askedAt, start, end, hasSucceeded, answeredAt }
 * - rows: { id, key } of the payments table. If there is one, it is judged in place of the runs.
 * - receipts: { id, key }, as the clients got them
 * - faults: { name, effect, server, start, diedAt, end, recoveries: [{ at, hasSucceeded }] }
 * - pauses: { server, start, end, cpuMs }
 * - locksLeft, onStoreError
 */
export function check(history) {
  const timeline = timelineOf(history);
  const verdict = history.rows ? checkRows(history) : checkRuns(history, timeline);
  const violations = [
    ...checkLiveness(history, timeline),
    ...verdict.violations,
    ...history.locksLeft.map((key) => `a lock is left on ${key}`),
  ];
  return { ...verdict, violations };
}

function checkLiveness({ faults }, { paused }) {
  return faults.flatMap(({ name, end, recoveries = [] }) =>
    recoveries.flatMap(({ at, hasSucceeded }, server) => {
      const isInTime =
        hasSucceeded && at - end <= RECOVERY_MS + PAUSE_WEIGHT * paused(server, end, at);
      const waited = `${Math.round(at - end)} ms`;
      return isInTime ? [] : [`server ${server} had no success for ${waited} after "${name}"`];
    }),
  );
}

/** Nothing is excused here. */
function checkRows({ rows, receipts }) {
  const byKey = groupByKey(rows);
  const violations = [];
  for (const [key, [first, ...others]] of byKey) {
    for (const { id } of others) violations.push(`rows ${first.id} and ${id} both charge ${key}`);
  }
  for (const { key, id } of receipts) {
    if (byKey.get(key)?.some((row) => row.id === id)) continue;
    violations.push(`${key} was answered with ${id}, which is no row of that key`);
  }
  return { violations };
}

/** Two runs of one key conflict if they overlap, or if an idempotency key succeeded in both. */
function checkRuns(history, timeline) {
  const runs = history.runs.map((run) => withDeath(run, history.faults));
  const violations = runs
    .filter(({ end }) => end === undefined)
    .map(({ id }) => `run ${id} never ended`);
  const byKey = groupByKey(
    runs.filter(({ end }) => end !== undefined).sort((a, b) => a.start - b.start),
  );
  const excuseOf = excusesFor(history, timeline);
  const excused = {};

  for (const [key, sameKey] of byKey) {
    for (const [first, second, conflict] of conflictsOf(sameKey)) {
      const excuse = excuseOf(first, second, sameKey);
      if (excuse) excused[excuse] = (excused[excuse] ?? 0) + 1;
      else violations.push(`runs ${first.id} and ${second.id} of ${key} ${conflict}`);
    }
  }
  for (const { key, id } of history.receipts) {
    if (byKey.get(key)?.some((run) => run.id === id && run.hasSucceeded)) continue;
    violations.push(`${key} was answered with ${id}, which is no success of that key`);
  }
  const blindSpots = INVENTED_AFTER_MS.map((afterMs) => blindSpot(byKey, excuseOf, afterMs));
  return { violations, excused, blindSpots };
}

function* conflictsOf(sameKey) {
  for (const [i, first] of sameKey.entries()) {
    for (const second of sameKey.slice(i + 1)) {
      if (second.start < first.end) yield [first, second, "overlap"];
      else if (!first.isIdempotent) break;
      else if (first.hasSucceeded && second.hasSucceeded) yield [first, second, "both succeeded"];
    }
  }
}

/** For what share of payments each excuse would cover one more success, on another server. */
function blindSpot(byKey, excuseOf, afterMs) {
  const counts = {};
  let payments = 0;
  for (const sameKey of byKey.values()) {
    const paid = sameKey.findLast((run) => run.isIdempotent && run.hasSucceeded);
    if (!paid) continue;
    payments++;
    const start = paid.end + afterMs;
    const invented = { server: (paid.server + 1) % SERVERS, start, end: start + 1 };
    const excuse = excuseOf(paid, invented, sameKey);
    if (excuse) counts[excuse] = (counts[excuse] ?? 0) + 1;
  }
  const shares = Object.entries(counts).map(([excuse, count]) => [excuse, count / payments]);
  return { afterMs, shares: Object.fromEntries(shares) };
}

/** Adds the fault that killed the run's process, which ends a run that had not ended. */
function withDeath(run, faults) {
  const death = faults.find(
    ({ effect, server, diedAt }) =>
      effect === "death" && server === run.server && run.start < diedAt,
  );
  return { ...run, death, end: run.end ?? (death && Math.max(run.start, death.start)) };
}

function groupByKey(items) {
  const byKey = new Map();
  for (const item of items) {
    if (byKey.has(item.key)) byKey.get(item.key).push(item);
    else byKey.set(item.key, [item]);
  }
  return byKey;
}
