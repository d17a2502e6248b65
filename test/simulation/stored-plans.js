// Histories that random plans meet too seldom. They are written out in the form of plan.js, so a
// change to that generator leaves them as they are.
//
// Each plan guards against the one-line fault in `catches`. simulation.test.js plays the plan and
// expects no violation. planted-plans.js puts the fault in, and expects a violation of the kind `as`.
import { PLANTED_FAULTS } from "./planted-faults.js";

/** A seed still picks the delays along the way, so each plan is played with this many. */
export const SEEDS_PER_PLAN = 50;

const SETTINGS = {
  servers: 2,
  users: 1,
  latencyMs: 0,
  windowMs: 60_000,
  replay: false,
  hasIdempotencyKey: false,
  commitOnce: false,
  manual: false,
  onStoreError: "reject",
  leaseMs: 600,
  maxHoldMs: 300_000,
  waitMs: 100,
  storeTimeoutMs: 500,
  switches: [],
};
const CALL = { server: 0, user: "user1", cents: 100, workMs: 0, outcome: "success" };
const NETWORK_FAULT = { kind: "network", server: 0, share: 1, delayMs: 1 };

/** Fills in all that a plan leaves out. */
function planOf({ calls, faults, ...settings }) {
  return {
    ...SETTINGS,
    ...settings,
    calls: calls.map((call) => ({ ...CALL, ...call })),
    faults: faults.map((fault) => ({ ...NETWORK_FAULT, ...fault })),
  };
}

const OWE_RECORD = "this.terms.store.giveBack(this.key, `${this.owner}.`, record);";

/** These guard the library. */
const OF_THE_LIBRARY = {
  // The first call loses its lock, and succeeds while the second has that lock and asks for the object.
  "a call that has waited for its object honours a success from meanwhile": {
    plan: planOf({
      objects: 1,
      maxHoldMs: 150,
      calls: [{ at: 0, workMs: 300 }, { at: 290 }],
      faults: [
        { at: 280, lastsMs: 20, method: "tryAcquire", mishaps: ["late reply"], delayMs: 12 },
      ],
    }),
    catches: {
      file: "guard/object.ts",
      right: "call.guard.locks.owedRecord(own.lease.key) ?? answer",
      wrong: "answer",
    },
    as: "repeat",
  },

  // The first call loses its lock and succeeds. The second comes while the record is on its way.
  "a server honours the success of a lost lock before its release is answered": {
    plan: planOf({
      maxHoldMs: 150,
      calls: [{ at: 0, workMs: 500 }, { at: 600 }],
      faults: [{ at: 400, lastsMs: 300, method: "release", mishaps: ["hangs"] }],
    }),
    catches: {
      file: "locks/lease.ts",
      right: OWE_RECORD,
      wrong: `void andThen(released, () => { ${OWE_RECORD} });`,
    },
    as: "repeat",
  },

  // The lost lock's release lands at 600 ms, and the record at 800. In between, another server takes
  // the lock for a call that fails. The record must be sent again after that.
  "the release of a lost lock cannot cost its success the record by coming late": {
    plan: planOf({
      leaseMs: 1500,
      maxHoldMs: 300,
      calls: [
        { at: 0, workMs: 500 },
        { at: 650, server: 1, workMs: 200, outcome: "throw" },
      ],
      faults: [
        { at: 250, lastsMs: 350, method: "release", mishaps: ["hangs"] },
        { at: 400, lastsMs: 300, method: "release", mishaps: ["hangs"] },
      ],
    }),
    catches: { file: "locks/lease.ts", right: "`${this.owner}.`", wrong: "this.owner" },
    as: "no record after a drain",
  },

  // The call ends while its last renewal has no answer.
  "a drain waits for a renewal that outlasts its call": {
    plan: planOf({
      calls: [{ at: 0, workMs: 800 }],
      faults: [{ at: 700, lastsMs: 100, method: "extend", mishaps: ["lost request"] }],
    }),
    catches: {
      file: "locks/deadlines.ts",
      right: 'import { unfinished } from "../support/unfinished.js";',
      wrong: "const unfinished = { begin() {}, end() {} };",
    },
    as: "drain",
  },

  // The resolver's first runDebounced has a lock. Its second meets an outage, and runs without one.
  "a retry with no lock does not get the signal of the attempt before it": {
    plan: planOf({
      manual: true,
      windowMs: 0,
      onStoreError: "allow",
      calls: [{ at: 0, workMs: 10, retryAfterMs: 30 }],
      faults: [{ at: 20, lastsMs: 100, mishaps: ["down"] }],
    }),
    catches: PLANTED_FAULTS["a retry has the signal of the attempt before it"],
    as: "signal",
  },
};

/** In these the library keeps its guarantees, and they guard the checks against being too strict. */
const OF_THE_CHECKS = {
  // The acquire fails, and its release is tried for one lease. A copy of the acquire lands late, so
  // its lock lasts beyond that.
  "a late copy of a failed acquire may leave a lock that expires": {
    plan: planOf({
      calls: [{ at: 0 }],
      faults: [
        { at: 0, lastsMs: 600, mishaps: ["error"] },
        { at: 0, lastsMs: 1, mishaps: ["repeated"], delayMs: 5000 },
      ],
    }),
    catches: {
      file: "checks/locks.js",
      right: "it.sentAt >= lock.request.sentAt &&",
      wrong: "it.sentAt > lock.from &&",
    },
    as: "expired lock",
  },

  // The call runs without the store, so its record is owed. Each acquire for that record fails, and a
  // late copy of one takes the lock.
  "a late copy of an owed record's acquire may leave a lock that expires": {
    plan: planOf({
      windowMs: 1000,
      onStoreError: "local",
      calls: [{ at: 0 }],
      faults: [
        { at: 0, lastsMs: 1800, mishaps: ["error"] },
        { at: 100, lastsMs: 600, method: "tryAcquire", mishaps: ["repeated"], delayMs: 1400 },
      ],
    }),
    catches: {
      file: "checks/locks.js",
      right: ' || (method === "tryAcquire" && mishap)',
      wrong: "",
    },
    as: "expired lock",
  },

  // The server gives the release up after one lease, and its drain ends. By then a copy of the failed
  // acquire has taken the lock, which a hanging release frees later.
  "a drain may end while a late copy of a failed acquire holds the lock": {
    plan: planOf({
      leaseMs: 300,
      storeTimeoutMs: 100,
      calls: [{ at: 0 }],
      faults: [
        { at: 0, lastsMs: 1, method: "tryAcquire", mishaps: ["error", "repeated"], delayMs: 700 },
        { at: 0, lastsMs: 700, method: "release", mishaps: ["hangs"] },
        { at: 10, lastsMs: 2000, kind: "drain" },
      ],
    }),
    catches: { file: "checks/locks.js", right: " || lock.request.isCopy", wrong: "" },
    as: "lock after a drain",
  },

  // Both of the first call's acquires are answered too late to trust. The second call comes after
  // the late replies, while the server still frees its leftover lock, and shares that failure.
  "a call may fail with the claim that it joined, for a reply that was late before it came": {
    plan: planOf({
      latencyMs: 5,
      leaseMs: 300,
      calls: [{ at: 0 }, { at: 410 }],
      faults: [
        { at: 0, lastsMs: 200, method: "tryAcquire", mishaps: ["hangs", "late reply"] },
        { at: 200, lastsMs: 200, method: "tryAcquire", mishaps: ["hangs", "late reply"] },
        { at: 200, lastsMs: 100, method: "release", mishaps: ["down"] },
      ],
    }),
    catches: { file: "checks/answers.js", right: "it.isClaim && wasLate(it)", wrong: "false" },
    as: "wrong answer",
  },
};

export const STORED_PLANS = { ...OF_THE_LIBRARY, ...OF_THE_CHECKS };
