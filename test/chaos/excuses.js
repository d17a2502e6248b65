// When the documented limits of a lock allow a second run. That is judged from the faults that were
// injected and the pauses that were measured, never from what the library reported.
import { LEASE_MS, STORE_TIMEOUT_MS } from "./settings.js";
import { PAUSE_WEIGHT, concerns } from "./timeline.js";

export const DIED = "holder died";
export const OUTLIVED = "holder outlived its lease";
export const DATA_LOST = "Redis lost data";
export const STARVED = "machine starved";
export const LOCAL = "ran without Redis";

const STEP_MS = 10;
/** How often the library retries a failed release. */
const RETRY_MS = 250;
/** The oldest that a lease gets before it is renewed: a third, a tick and a round trip. */
const RENEWAL_MS = 0.45 * LEASE_MS;
/** The time that a server gets, once it reaches Redis again, to pay what it owes. */
const GRACE_MS = 2 * RETRY_MS;
/** What was sent just before a fault may arrive this long after its start. */
const IN_FLIGHT_MS = 100;

/** Answers with a function that names the excuse for two conflicting runs, if they have one. */
export function excusesFor({ faults, onStoreError }, { out, paused }) {
  const restarts = faults.filter(({ effect }) => effect === "data loss");

  /** Whether pauses can have made a command time out lately. */
  const isStarved = (server, time) => paused(server, time - GRACE_MS, time) >= STORE_TIMEOUT_MS / 2;
  const isCalm = (server, time) =>
    out(server, time - GRACE_MS, time) === 0 && !isStarved(server, time);

  /** The guard releases before it answers, so in calm times a run is safe once it has answered. */
  function settledAt({ server, answeredAt, death, end }) {
    let time = answeredAt ?? death?.diedAt ?? end;
    while (!isCalm(server, time)) time += STEP_MS;
    return time;
  }

  /** A run is written down when it starts, which a pause can put well after it took its lock. */
  const lockedAt = ({ server, start }) => start - paused(server, start - LEASE_MS, start);

  /** From when, and why, the run's lease can have run out before `settled`. */
  function lapseOf({ server, askedAt, start, end }, settled) {
    const slackMs = LEASE_MS - RETRY_MS - Math.min(end - start, RENEWAL_MS);
    const causeAt = (time) => {
      const outMs = out(server, time - LEASE_MS, time);
      if (outMs >= slackMs) return OUTLIVED;
      const pausedMs = paused(server, time - LEASE_MS, time);
      return outMs + PAUSE_WEIGHT * pausedMs >= slackMs ? STARVED : undefined;
    };
    // A server can be stopped between taking a lock and starting the run.
    const wasStopped = [out, paused].some((lost) => lost(server, start - STEP_MS, start) > 0);
    if (wasStopped && causeAt(start)) return { excuse: causeAt(start), from: askedAt ?? start };
    for (let from = start + LEASE_MS / 2; from <= settled; from += STEP_MS) {
      if (causeAt(from)) return { excuse: causeAt(from), from };
    }
  }

  /** The stretches in which Redis may hold neither the run's lock nor its record. */
  function gapsOf(run) {
    const { death } = run;
    const settled = settledAt(run);
    const gaps = restarts
      .filter(({ diedAt }) => lockedAt(run) < diedAt + IN_FLIGHT_MS)
      // A record that Redis had is gone for good. A run that ends later still leaves its own.
      .map(({ start, diedAt }) => ({
        excuse: DATA_LOST,
        from: start,
        to: run.end < diedAt ? Infinity : settled,
      }));
    if (death?.start < settled) {
      const from = Math.max(death.start, run.start + LEASE_MS / 2);
      gaps.push({ excuse: DIED, from, to: Infinity });
    }
    const lapse = lapseOf(run, settled);
    if (lapse) gaps.push({ ...lapse, to: settled });
    const excuse = whyLocal(run);
    if (excuse) gaps.push({ excuse, from: run.start, to: settled, isForOthers: true });
    return gaps;
  }

  /** Why the run may have a lock that only its own server knows of. */
  function whyLocal({ server, start }) {
    if (onStoreError !== "local") return undefined;
    if (out(server, start - IN_FLIGHT_MS, start) > 0) return LOCAL;
    return isStarved(server, start) ? STARVED : undefined;
  }

  /** Under "local" a server still knows of the runs that it began during the present outage. */
  const areInOneOutage = (first, second) =>
    first.server === second.server &&
    paused(first.server, first.start - GRACE_MS, second.start) < STORE_TIMEOUT_MS / 2 &&
    faults.some(
      (fault) =>
        fault.effect === "outage" &&
        concerns(fault, first.server) &&
        fault.start + IN_FLIGHT_MS < first.start &&
        second.start < fault.end,
    );

  function gapFor(holder, other, sameKey) {
    const overlaps = other.start < holder.end && holder.start < other.end;
    // Redis drops a record that meets another run's lock, and that run may then fail.
    const isForfeit = ({ from, to }) =>
      !overlaps &&
      sameKey.some(
        (run) => run !== holder && run !== other && lockedAt(run) <= to && from <= settledAt(run),
      );
    return gapsOf(holder).find(
      (gap) =>
        (!gap.isForOthers || holder.server !== other.server) &&
        gap.from <= other.start &&
        (lockedAt(other) <= gap.to || isForfeit(gap)),
    );
  }

  return (first, second, sameKey) => {
    if (areInOneOutage(first, second)) return undefined;
    const gap = gapFor(first, second, sameKey) ?? gapFor(second, first, sameKey);
    if (gap) return gap.excuse;
    // A call that cannot ask Redis sees only the locks of its own process.
    const isHeldHere = first.server === second.server && second.start < first.end;
    return isHeldHere ? undefined : whyLocal(second);
  };
}
