// Questions about a finished world that several checks ask.
import { clock } from "../clock.js";

/** Stamps carry a fraction, and the library rounds up to whole milliseconds. */
export const ROUNDING_MS = 2;

export function msFrozen(server, from, until) {
  let ms = 0;
  for (const freeze of server.freezes) {
    ms += Math.max(0, Math.min(until, freeze.until) - Math.max(from, freeze.from));
  }
  return ms;
}

/** How long the server could act between two times. A thing that never happened is at Infinity. */
export function msAwake(server, from, until) {
  const end = Math.min(until, server.diedAt, clock.now);
  return end - from - msFrozen(server, from, end);
}

/** Whether two calls, requests, locks or records are of one key and one server. */
export function areLocal(a, b) {
  return a.user === b.user && a.server === b.server;
}

/** A call with lockOn as the checks of one lock need it, with its object in the place of its user. */
export function asItsObject(call) {
  return { ...call, user: call.object, lock: call.objectLock, hasSucceeded: false };
}

/** Whether the call ran under a lock, be that the store's or only its own server's. */
export function hadLock({ guardedBy }) {
  return guardedBy === "store" || guardedBy === "local";
}

/** When the server stopped waiting for a request: at its answer, or at its deadline. */
export function settledAt({ plan }, request) {
  const deadline = request.sentAt + plan.storeTimeoutMs;
  const frozenMs = msFrozen(request.server, request.sentAt, request.heardAt);
  return Math.min(request.heardAt, deadline + frozenMs);
}

/** Whether a fault befell the request, and the server was waiting for it between the two times. */
export function wasTroubled(world, request, from, until) {
  return (
    request.mishap !== undefined &&
    request.sentAt <= until &&
    settledAt(world, request) >= Math.floor(from)
  );
}

/** When the call began to run, or was answered without running. */
export function decidedAt(call) {
  return Math.min(call.ranAt, call.answeredAt);
}

/** A replay from the table begins no window of its own. */
export function windowEndOf({ plan }, call) {
  const found = call.statements.at(-1);
  if (found?.state === "recorded") return Math.floor(found.at) + found.ttlMs;
  return Math.floor(call.endedAt) + plan.windowMs;
}

/** All requests on behalf of a call that ran. */
export function requestsOf({ requests }, call) {
  // A success that has no lock in the store at its end hands over its record under a new owner.
  const isHandover = (request) =>
    request.step === call.endedInStep &&
    request.sentAt > call.endedAt &&
    !request.isClaim &&
    requests.find(({ owner }) => owner === request.owner) === request;
  const newOwner = call.hasSucceeded ? requests.find(isHandover)?.owner : undefined;
  return requests.filter(({ owner }) => owner === call.lock?.owner || owner === newOwner);
}

/** What had become of the record of a success by that time. */
export function fateOfRecord(world, call, time) {
  const requests = requestsOf(world, call);
  const isOwn = (entry) => requests.some(({ owner }) => owner === entry.owner);
  const blocked = requests.filter(
    ({ landedAt, met }) => landedAt > call.endedAt && landedAt < time && met && !isOwn(met),
  );
  // A release does not say that it left no record. Only a holder that knows of its loss suspects it.
  const wasUnaware = ({ owner }) =>
    (owner !== call.lock?.owner || call.lostAt === Infinity) &&
    world.store.locks.some((it) => it.owner === owner && it.endedBy !== "release");
  return {
    stored: world.store.records.findLast((it) => isOwn(it) && it.from < time),
    metRecord: blocked.some(({ met }) => met.value),
    metLock: blocked.some((it) => it.record && !it.met.value && wasUnaware(it)),
    isConfirmed: requests.some(
      (it) => it.heardAt < time && !it.hasFailed && (it.record || it.met?.value),
    ),
  };
}
