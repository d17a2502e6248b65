// Each caller gets the right answer, within its deadline, and the events tell the same story.
import {
  ROUNDING_MS,
  areLocal,
  asItsObject,
  decidedAt,
  hadLock,
  msAwake,
  settledAt,
  wasTroubled,
} from "./facts.js";

const TIMEOUTS_TO_STALL = 8;
/** A claim may wait for an earlier call's, free a leftover lock, and ask again after a slow grant. */
const MOST_STEPS_OF_A_CLAIM = 8;

/** Why a retry on a `replay` field may be refused as completed. */
const NO_REPLAY = {
  "the store had failed to take the result": ({ requests }, call) =>
    requests.some(
      ({ owner, user }) =>
        user === call.user &&
        requests.filter((it) => it.owner === owner && it.record && it.mishap).length >= 2,
    ),
};

export function checkAnswers(world, verdict) {
  for (const call of world.calls) {
    if (call.runs > 1) verdict.fail("wrong answer", `${call.name} ran ${call.runs} times`);
    if (call.object && mayHaveMetObstacle(world, call)) continue;
    checkDeadlines(world, call, verdict);
    if (call.runs > 0 && isSurelyWaiting(world, call)) {
      verdict.fail("wrong answer", `${call.name} ran after it had waited`);
    }
    if (call.mode !== "enforce") checkUnenforced(world, call, verdict);
    if (["local", "allow"].includes(call.guardedBy)) checkRunWithoutStore(world, call, verdict);
    if (call.answeredAt === Infinity) continue;
    const fault = faultOfAnswer(world, call, verdict);
    if (fault) verdict.fail("wrong answer", `${call.name} got "${call.answer}", but ${fault}`);
  }
  for (const attempts of attemptsByRequest(world)) checkEvents(world, attempts, verdict);
}

/** The checks below know of one lock. They hold for a call with lockOn unless the second was in its way. */
function mayHaveMetObstacle({ plan, calls, requests }, call) {
  const isBeside = (it) =>
    it !== call &&
    it.object === call.object &&
    it.startedAt < decidedAt(call) &&
    Math.ceil(it.answeredAt) + plan.storeTimeoutMs > call.startedAt;
  const isTrouble = (it) =>
    it.user === call.object &&
    it.sentAt < decidedAt(call) &&
    (it.mishap || it.server.diedAt < Infinity);
  const isRunning = call.runs > 0 && call.guardedBy === "store";
  const wasFrozen = calls.some(({ server }) => server.freezes.length > 0);
  return isRunning ? false : wasFrozen || calls.some(isBeside) || requests.some(isTrouble);
}

function faultOfAnswer(world, call, verdict) {
  const { refusal, answer, result, statements } = call;
  if (call.runs > 0) {
    if (answer !== result) return `its work ended with "${result}"`;
    const isFromTable =
      statements.length > 0 && (refusal || statements.at(-1).state === "recorded");
    if (!isFromTable) {
      return /^(receipt|declined|thrown)/.test(answer) ? undefined : "no work ends so";
    }
    if (answer.startsWith("thrown")) return undefined;
  }
  if (failedAlike(world, call)) return undefined;
  if (refusal?.code === "DEBOUNCE_UNAVAILABLE") return faultOfUnavailable(world, call);
  if (refusal?.reason === "IN_PROGRESS") return faultOfInProgress(world, call);
  if (!couldSeeRecord(world, call)) return "no window was open";

  const { replay, hasIdempotencyKey, windowMs } = world.plan;
  const paid = successesBefore(world, call);
  const hasOtherArguments = paid.some(({ cents }) => cents !== call.cents);
  if (refusal?.code === "IDEMPOTENCY_KEY_MISMATCH") {
    return hasIdempotencyKey && hasOtherArguments ? undefined : "no success had other arguments";
  }
  if (refusal?.reason === "COMPLETED") {
    if (!(refusal.retryAfterMs > 0 && refusal.retryAfterMs <= windowMs)) {
      return "retryAfterMs is outside the window";
    }
    if (!replay || (hasOtherArguments && !hasIdempotencyKey)) return undefined;
    return verdict.excuse("no replay", NO_REPLAY, [world, call], `${call.name} was not replayed`);
  }
  const isOwn = paid.some(
    ({ name, cents }) => answer === `receipt of ${name}` && cents === call.cents,
  );
  return replay && isOwn ? undefined : "that is no success of its user and arguments";
}

/** Whether it waited for a call on its server that had the same arguments, and got that one's failure. */
function failedAlike(world, call) {
  const isFirst = (it) =>
    hadLock(it) &&
    areLocal(it, call) &&
    !it.hasSucceeded &&
    it.cents === call.cents &&
    it.result === call.answer &&
    it.endedAt < call.answeredAt &&
    Math.ceil(it.answeredAt) > call.startedAt;
  return call.runs === 0 && mayWait(world, call) && world.calls.some(isFirst);
}

function faultOfUnavailable(world, call) {
  if (!hasStoreFailed(world, call)) return "the store had not failed it";
  const saysNotRun = call.answer.includes("not run");
  if (saysNotRun && isSurelyWaiting(world, call)) return "the call that it waited for may have run";
  if (saysNotRun && world.plan.onStoreError !== "reject") return "that is not its onStoreError";
}

function faultOfInProgress(world, call) {
  const { replay, waitMs } = world.plan;
  if (call.runs > 0) {
    return call.statements.at(-1).state === "locked" ? undefined : "the table was free";
  }
  if (replay && call.answeredAt - call.startedAt < waitMs - ROUNDING_MS) {
    const fault = faultOfEarlyEnd(world, call);
    if (fault) return fault;
  }
  return wasLocked(world, call) ? undefined : "nothing held its key";
}

/** A waiter gives up early only if the call that it waited for has left no record. */
function faultOfEarlyEnd(world, call) {
  const hasJustFailed = (it) =>
    hadLock(it) &&
    areLocal(it, call) &&
    !it.hasSucceeded &&
    it.lostAt === Infinity &&
    Math.floor(it.answeredAt) === Math.floor(call.answeredAt);
  const first = world.calls.filter(hasJustFailed);
  if (first.length > 0) {
    const wasItsDuplicate = (it) => it.cents === call.cents && it.ranAt < call.startedAt;
    return first.every(wasItsDuplicate) ? "the call that it waited for had failed" : undefined;
  }
  return wasKeyFree(world, call) ? undefined : "it did not wait";
}

/** Its server took the lock only to learn that, and was giving it up while this call was undecided. */
function wasKeyFree(world, call) {
  const isUnused = ({ owner }) => !world.calls.some(({ lock }) => lock?.owner === owner);
  return world.requests.some(
    (it) =>
      areLocal(it, call) &&
      it.method === "release" &&
      isUnused(it) &&
      it.sentAt < call.answeredAt &&
      Math.ceil(settledAt(world, it)) > call.startedAt,
  );
}

function wasLocked(world, call) {
  const isHeldHere = (it) =>
    hadLock(it) &&
    areLocal(it, call) &&
    it.ranAt < Math.ceil(call.answeredAt) &&
    Math.ceil(it.answeredAt) > call.startedAt;
  // An answer to a question from before the call may tell of a lock that was gone by then.
  const isTaken = (it) => (it.answer?.state === "locked" && it.sentAt > call.startedAt) || it.lock;
  // A waiter also gives up if its last question is still open.
  const isOpen = (it) =>
    mayWait(world, call) &&
    areLocal(it, call) &&
    it.sentAt < call.answeredAt &&
    it.heardAt > call.answeredAt;
  return (
    world.calls.some(isHeldHere) ||
    heardBy(world, call).some(isTaken) ||
    world.requests.some(isOpen) ||
    wasKeyFree(world, call)
  );
}

function checkRunWithoutStore(world, call, verdict) {
  const fail = (why) => verdict.fail("unguarded", `${call.name} ran without the store, but ${why}`);
  if (call.guardedBy !== world.plan.onStoreError) fail("that is not its onStoreError");
  if (!hasStoreFailed(world, call)) fail("the store had not failed it");
}

/** It always runs. It is observed only where it would be stopped, and waits for nothing if it is off. */
function checkUnenforced(world, call, verdict) {
  const fail = (why) => verdict.fail("mode", `${call.name} is under "${call.mode}", but ${why}`);
  if (call.runs === 0) return call.answeredAt < Infinity && fail("did not run");
  if (call.mode === "off" && Math.floor(call.ranAt) > call.startedAt) fail("waited");
  if (call.guardedBy !== "observe") return;
  // The checks of a refusal ask what had happened by the time of its answer.
  const refused = { ...call, runs: 0, statements: [], answeredAt: call.ranAt };
  const { type, reason, observed } = call.admission ?? {};
  if (observed && reason !== "IN_PROGRESS") {
    if (!couldSeeRecord(world, refused)) fail("no window was open");
  } else if (observed) {
    if (!wasLocked(world, refused)) fail("nothing held its key");
  } else if (type !== "storeError") fail("ran with no lock and no event");
  else if (!hasStoreFailed(world, call)) fail("the store had not failed it");
}

function checkDeadlines(world, call, verdict) {
  const { storeTimeoutMs, waitMs } = world.plan;
  const { name, server, startedAt } = call;
  // Each answer of the store can lead to another question, with a deadline of its own.
  const isAnswer = (it) =>
    (areLocal(it, call) || areLocal(it, asItsObject(call))) &&
    it.heardAt > startedAt &&
    it.heardAt < decidedAt(call);
  const answers = world.requests.filter(isAnswer).sort((a, b) => a.heardAt - b.heardAt);
  const lastAskedAt = answers.slice(0, MOST_STEPS_OF_A_CLAIM).at(-1)?.heardAt ?? startedAt;
  const limitMs = isSurelyWaiting(world, call)
    ? waitMs
    : storeTimeoutMs + (mayWait(world, call) && mayHaveWaited(world, call) ? waitMs : 0);
  if (msAwake(server, lastAskedAt, decidedAt(call)) > limitMs + ROUNDING_MS) {
    verdict.fail("deadline", `${name} was neither run nor answered in time`);
  }
  if (
    call.endedAt < Infinity &&
    msAwake(server, call.endedAt, call.answeredAt) > storeTimeoutMs + ROUNDING_MS
  ) {
    verdict.fail("deadline", `${name} was not answered in time after its work`);
  }
}

function checkEvents(world, attempts, verdict) {
  if (attempts.some(({ answeredAt }) => answeredAt === Infinity)) return;
  const holders = attempts.filter(hadLock);
  const kept = holders.filter(({ lostAt }) => lostAt === Infinity);
  const isAlike = (call) => !call.refusal && failedAlike(world, call);
  const isReplayed = (call) =>
    (call.runs > 0 ? call.statements.at(-1)?.state === "recorded" : !isAlike(call)) &&
    !call.refusal;
  const expected = [
    ...holders.map(() => "acquired"),
    ...holders.filter((call) => !kept.includes(call)).map(() => "lost"),
    ...kept.map((call) => `released ${call.hasSucceeded ? "success" : "failure"}`),
    ...attempts
      .filter((call) => call.refusal?.reason)
      .map((call) => `duplicate ${call.refusal.reason}`),
    ...attempts
      .filter((call) => call.refusal?.code === "IDEMPOTENCY_KEY_MISMATCH")
      .map(() => "rejected"),
    ...attempts.filter(isAlike).map(() => "duplicate IN_PROGRESS"),
    ...attempts.filter(isReplayed).map(() => "replayed"),
    ...attempts
      .filter((call) => call.guardedBy === "observe" && call.admission?.observed)
      .map((call) => nameOfEvent(call.admission)),
  ];
  const [{ name, events }] = attempts;
  const emitted = events
    .filter(({ event }) => event.type !== "storeError")
    .map(({ event }) => nameOfEvent(event));
  if (emitted.sort().join() !== expected.sort().join()) {
    verdict.fail("events", `${name} emitted [${emitted}] in place of [${expected}]`);
  }
  const metFailure = attempts.some(
    (call) => call.refusal?.code === "DEBOUNCE_UNAVAILABLE" || call.guardedBy === "allow",
  );
  if (metFailure && emitted.length === events.length) {
    verdict.fail("events", `${name} emitted no storeError`);
  }
}

export function nameOfEvent({ type, outcome, reason, observed }) {
  return [observed && "observed", type, outcome ?? reason].filter(Boolean).join(" ");
}

function attemptsByRequest({ calls }) {
  const attempts = new Map();
  for (const call of calls) attempts.set(call.events, [...(attempts.get(call.events) ?? []), call]);
  return attempts.values();
}

/** The store's answers about its key that came while the call was undecided. */
function heardBy({ requests }, call) {
  return requests.filter(
    (it) =>
      areLocal(it, call) &&
      !it.hasFailed &&
      it.heardAt > call.startedAt &&
      it.heardAt < decidedAt(call),
  );
}

function successesBefore({ plan, calls, database }, { user, answeredAt }) {
  const paid = plan.commitOnce
    ? database.payments.map(({ call }) => call)
    : calls.filter((it) => it.hasSucceeded && it.endedAt < answeredAt);
  return paid.filter((it) => it.user === user);
}

/** The store or the table showed it a record, or a success on its own server was recent. */
function couldSeeRecord(world, call) {
  const isRecent = (it) =>
    areLocal(it, call) &&
    it.hasSucceeded &&
    it.endedAt < call.answeredAt &&
    it.answeredAt + world.plan.windowMs + ROUNDING_MS > call.startedAt;
  return (
    call.statements.at(-1)?.state === "recorded" ||
    world.calls.some(isRecent) ||
    heardBy(world, call).some(({ answer }) => answer?.state === "recorded")
  );
}

/** A request for its key failed, or so many in a row timed out that the server asks no more. */
function hasStoreFailed(world, call) {
  const { server, startedAt } = call;
  const until = decidedAt(call);
  if (world.requests.some((it) => areLocal(it, call) && wasTroubled(world, it, startedAt, until))) {
    return true;
  }
  // A call joins the open claim of its key, whose earlier request may have made it too slow to trust.
  const wasLate = ({ owner }) =>
    world.requests.some((it) => it.owner === owner && it.isClaim && it.mishap?.includes("late"));
  if (heardBy(world, call).some((it) => it.isClaim && wasLate(it))) return true;
  // A pause is no failure of the store. But two grants in a row that are too old to trust count as one.
  const pauses = server.freezes.filter(
    (it) => it.from < until && it.until + world.plan.leaseMs > startedAt,
  );
  if (pauses.length > 1) return true;
  const own = world.requests.filter((it) => it.server === server && it.sentAt < until);
  // A client that throws at once has not heard from the store.
  const answered = own.filter((it) => it.heardAt < startedAt && !it.mishap?.includes("down"));
  const lastHeardAt = Math.max(0, ...answered.map(({ heardAt }) => heardAt));
  const unanswered = own.filter((it) => it.isClaim && wasTroubled(world, it, lastHeardAt, until));
  return unanswered.length >= TIMEOUTS_TO_STALL;
}

/** On a `replay` field, it began while a call on its own server held the store's lock. */
function isSurelyWaiting({ plan, calls }, call) {
  const holds = (it) =>
    it.guardedBy === "store" &&
    it.ranAt < call.startedAt &&
    Math.min(it.lostAt, it.endedAt) > call.startedAt;
  return mayWait({ plan }, call) && calls.some((it) => areLocal(it, call) && holds(it));
}

function mayWait({ plan }, call) {
  return plan.replay && call.mode === "enforce";
}

function mayHaveWaited(world, call) {
  const held = (it) =>
    it !== call &&
    areLocal(it, call) &&
    it.ranAt < decidedAt(call) &&
    it.answeredAt > call.startedAt;
  return (
    world.calls.some(held) ||
    wasKeyFree(world, call) ||
    heardBy(world, call).some(({ answer, lock }) => lock || answer?.state === "locked")
  );
}
