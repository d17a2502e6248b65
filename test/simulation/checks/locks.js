// A holder keeps its lock or hears of the loss in time, every lock is given back, and a drain leaves nothing.
import {
  ROUNDING_MS,
  asItsObject,
  fateOfRecord,
  hadLock,
  msAwake,
  msFrozen,
  requestsOf,
  settledAt,
  wasTroubled,
  windowEndOf,
} from "./facts.js";

const RETRY_EVERY_MS = 250;

/** Why a running call may be told that its lock is lost. */
const LOSS = {
  "it reached maxHoldMs": (world, call) =>
    call.lostAt - askedAt(world, call) >= world.plan.maxHoldMs - ROUNDING_MS,
  "the store lost it": (_world, { lock, lostAt }) =>
    lock?.endedBy === "data loss" && lock.until < lostAt,
  "its server was frozen": ({ plan }, call) =>
    msFrozen(call.server, call.lostAt - plan.leaseMs, call.lostAt) > 0,
  "its renewals failed": renewalsFailed,
};

/** Why a lock may stay in the store until its lease ends. */
const EXPIRY = {
  "its server was killed": (_world, lock) => lock.server.diedAt < lock.until,
  "its server was frozen": ({ plan }, { server, until }) =>
    msFrozen(server, until - plan.leaseMs, until) > 0,
  "its acquire was overtaken, and no answer told of it in time": (world, lock) =>
    wasOvertaken(world, lock) && lock.request.heardAt + giveBackMs(world, lock) >= lock.until,
  "the store failed its server for as long as the release was owed": failedToTheEnd,
};

/** Why a drain may answer true while the store has, or is yet to get, a lock of that server. */
const LOCK_AFTER_DRAIN = {
  "its acquire was overtaken": wasOvertaken,
  "its release had been tried for a whole lease": (world, lock, drain) =>
    world.requests.some(
      (it) =>
        it.owner === lock.owner &&
        it.method !== "extend" &&
        it.mishap &&
        it.sentAt < drain.answeredAt - world.plan.leaseMs + ROUNDING_MS,
    ) &&
    (lock.endedBy === "expiry" || lock.request.isCopy),
};

/** Why a drain may answer true although the record of a success never reached the store. */
const RECORD_AFTER_DRAIN = {
  "a duplicate had left its record first": (fate) => fate.metRecord,
  "the release met a duplicate's lock": (fate) => fate.metLock,
};

export function checkLocks(world, verdict) {
  for (const call of world.calls) {
    const isHolder = hadLock(call);
    const isUnclear = call.object && call.guardedBy === "local";
    if (isHolder && !isUnclear) checkLocksOf(world, call, verdict);
    if (call.hasSignal !== isHolder) {
      verdict.fail(
        "signal",
        `${call.name} has ${isHolder ? "a lock and no signal" : "a signal and no lock"}`,
      );
    }
  }
  for (const lock of world.store.locks) {
    if (lock.endedBy !== "expiry") continue;
    verdict.excuse(
      "expired lock",
      EXPIRY,
      [world, lock],
      `the lock taken at ${Math.floor(lock.from)} was not given back`,
    );
  }
  for (const drain of world.drains) checkDrain(world, drain, verdict);
}

function checkLocksOf(world, call, verdict) {
  const holders = call.object ? [call, asItsObject(call)] : [call];
  for (const holder of holders) checkHolder(world, holder, verdict);
  if (call.lostAt === Infinity) return;
  const isExcused = (it) => Object.values(LOSS).some((excuse) => excuse(world, it));
  const loser = holders.find(isExcused) ?? call;
  verdict.excuse("lost lock", LOSS, [world, loser], `${call.name} lost its lock`);
}

function checkHolder(world, call, verdict) {
  const { name, server, lock, lostAt } = call;
  const trustedUntil = Math.min(call.endedAt, lostAt, server.diedAt);
  if (
    msAwake(server, call.ranAt, trustedUntil) >
    world.plan.maxHoldMs + tickMs(world) + ROUNDING_MS
  ) {
    verdict.fail("deadline", `${name} kept its lock past maxHoldMs`);
  }
  if (call.hasSucceeded) checkWindow(world, call, verdict);
  if (call.guardedBy === "local") return;
  if (lock?.user !== call.user) return verdict.fail("lease", `${name} ran with no lock of its own`);

  const isUnaware = Math.ceil(lock.until) < Math.floor(trustedUntil);
  const couldKnow =
    lock.endedBy !== "data loss" &&
    msFrozen(server, lock.until - tickMs(world), trustedUntil) === 0;
  if (isUnaware && couldKnow) {
    verdict.fail("lease", `${name} was not told that its lease had ended`);
  }
  const wasDenied = (it) =>
    it.answer === false && !it.mishap && Math.ceil(it.heardAt) < Math.floor(trustedUntil);
  if (requestsOf(world, call).some(wasDenied) && server.freezes.length === 0) {
    verdict.fail("lease", `${name} was not told that the store had refused a renewal`);
  }
}

/** However late a record is sent, it gets only the rest of its window. */
function checkWindow(world, call, verdict) {
  const windowBeganAt = call.statements.at(-1)?.at ?? call.endedAt;
  const latestEnd = windowEndOf(world, call) + (call.answeredAt - windowBeganAt) + ROUNDING_MS;
  if (requestsOf(world, call).some(({ sentAt, record }) => sentAt + record?.ttlMs > latestEnd)) {
    verdict.fail("window", `the record of ${call.name} outlasts its window`);
  }
}

function checkDrain(world, drain, verdict) {
  const { server, askedAt, answeredAt } = drain;
  const name = `the drain of server ${server.id} at ${Math.floor(askedAt)}`;
  if (msAwake(server, askedAt, answeredAt) > drain.limitMs + ROUNDING_MS) {
    verdict.fail("deadline", `${name} passed its limit`);
  }
  if (drain.isLast && !drain.isDone) verdict.fail("drain", `${name} never ended`);
  if (drain.hasTimer) verdict.fail("drain", `${name} left a timer`);
  if (!drain.isDone) return;

  for (const lock of world.store.locks) {
    if (lock.server !== server || lock.request.sentAt > answeredAt || lock.until < answeredAt) {
      continue;
    }
    verdict.excuse(
      "lock after a drain",
      LOCK_AFTER_DRAIN,
      [world, lock, drain],
      `${name} left a lock`,
    );
  }
  for (const call of world.calls) {
    if (call.server !== server || call.startedAt > answeredAt) continue;
    if (Math.floor(call.answeredAt) > answeredAt) {
      verdict.fail("drain", `${name} did not wait for ${call.name}`);
    }
    if (call.object && call.guardedBy === "local") continue;
    if (!call.hasSucceeded || !hadLock(call) || windowEndOf(world, call) < answeredAt) {
      continue;
    }
    const fate = fateOfRecord(world, call, answeredAt);
    if (fate.stored) continue;
    verdict.excuse(
      "no record after a drain",
      RECORD_AFTER_DRAIN,
      [fate],
      `${name} left ${call.name} with no record`,
    );
  }
}

/** None was confirmed for most of a lease, a fault is to blame, and the holder was still trying. */
function renewalsFailed(world, call) {
  const { lostAt } = call;
  const leaseBeganAt = lostAt - world.plan.leaseMs + tickMs(world) + ROUNDING_MS;
  const tries = requestsOf(world, call).filter(({ sentAt }) => sentAt < lostAt);
  const isConfirmed = (it) =>
    it.answer === true &&
    !it.hasFailed &&
    it.heardAt < lostAt &&
    it.heardAt - it.sentAt < 0.9 * world.plan.storeTimeoutMs;
  return (
    !tries.some((it) => it.sentAt > leaseBeganAt && isConfirmed(it)) &&
    tries.some((it) => wasTroubled(world, it, leaseBeganAt, lostAt)) &&
    settledAt(world, tries.at(-1)) >= lostAt - 1.1 * tickMs(world) - 0.1 * world.plan.storeTimeoutMs
  );
}

/** A release is owed for one lease, though a request that lands late can make the lock last longer. */
function failedToTheEnd(world, lock) {
  // An acquire that fails is owed a release too, which a server with many debts may never get to try.
  const beginsDebt = ({ method, mishap }) =>
    method === "release" || (method === "tryAcquire" && mishap);
  const first = world.requests.find(
    (it) => it.owner === lock.owner && it.sentAt >= lock.request.sentAt && beginsDebt(it),
  );
  const owedAt = first?.sentAt ?? Infinity;
  const end = Math.min(lock.until, owedAt + world.plan.leaseMs);
  return world.requests.some(
    (it) => it.server === lock.server && wasTroubled(world, it, end - retryMs(world), lock.until),
  );
}

/** The acquire landed after a later request of its owner, such as its release, or is a second copy. */
function wasOvertaken({ requests, copies }, { owner, request, from }) {
  const isLater = (it) =>
    it.sentAt > request.sentAt || (it.sentAt === request.sentAt && !it.isCopy);
  return [...requests, ...copies].some(
    (it) => it.owner === owner && isLater(it) && it.landedAt < from,
  );
}

/** A hold is counted from when the lock was asked for. */
function askedAt(world, call) {
  return call.lock ? requestsOf(world, call)[0].sentAt : call.ranAt;
}

/** How often a holder looks at its lease. */
function tickMs({ plan }) {
  return Math.min(plan.leaseMs, plan.maxHoldMs) / 10;
}

/** A late grant to a call is given back at once, and one to an owed record at the next retry. */
function giveBackMs(world, lock) {
  return lock.request.isClaim ? world.plan.latencyMs : retryMs(world);
}

/** The longest that a server rests between a failure and the next release that lands. */
function retryMs({ plan }) {
  return RETRY_EVERY_MS + 8 * plan.latencyMs + ROUNDING_MS;
}
