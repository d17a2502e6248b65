// Faults of one line each, which .ci/planted puts into the library to show that the simulation can fail.
const fault = (file, right, wrong) => ({ file, right, wrong });

export const PLANTED_FAULTS = {
  "a renewal is dated at its reply": fault(
    "locks/lease.ts",
    "true) this.#renewedAt = time;",
    "true) this.#renewedAt = now();",
  ),
  "a lease is never renewed": fault(
    "locks/lease.ts",
    "&& isDue) this.#renew(time);",
    "&& isDue) return;",
  ),
  "a failed renewal is the last": fault(
    "locks/lease.ts",
    'if (this.#state === "renewing")',
    'if (this.#state === "renewing" && typeof answer === "boolean")',
  ),
  "the signal fires a tick late": fault(
    "locks/lease.ts",
    ">= leaseMs - tickMs",
    ">= leaseMs + tickMs",
  ),
  "a refused renewal is ignored": fault(
    "locks/lease.ts",
    'this.#lose("the store no longer holds it");',
    "return;",
  ),
  "maxHoldMs is doubled": fault(
    "locks/lease.ts",
    "this.startedAt >= maxHoldMs",
    "this.startedAt >= 2 * maxHoldMs",
  ),
  "a lost lock is not given back": fault(
    "locks/lease.ts",
    "this.terms.store.giveBack(this.key, this.owner);",
    "",
  ),
  "the record of a lost lock is not owed": fault(
    "locks/lease.ts",
    "this.terms.store.giveBack(this.key, `${this.owner}.`, record);",
    "void 0;",
  ),
  "no second look at what this process holds after a grant": fault(
    "locks/locks.ts",
    "const denial = this.knownDenial(key);",
    "const denial = undefined;",
  ),
  "a grant is trusted however late it comes": fault(
    "locks/locks.ts",
    "now() - askedAt >= leaseMs / 2",
    "false",
  ),
  "calls that ask together share the lock": fault(
    "locks/locks.ts",
    'claim.state === "acquired" ? { state: "locked", holder: claim.lease } : claim',
    "claim",
  ),
  "an owed record is not honoured here": fault(
    "locks/locks.ts",
    "this.store.owed.recordFor(key)",
    "undefined",
  ),
  'an earlier call\'s "locked" is taken over': fault(
    "locks/locks.ts",
    'claim.state === "locked" ? this.#askOrJoin(key, windowMs) : forOthers(claim)',
    "forOthers(claim)",
  ),
  "a failed release is not retried": fault(
    "locks/careful-store.ts",
    "this.giveBack(key, owner, record);",
    "",
  ),
  "a late grant is not given back": fault(
    "locks/careful-store.ts",
    "isDenial(answer) || this.giveBack(key, owner)",
    "isDenial(answer)",
  ),
  "an owed record gets a whole window anew": fault(
    "locks/debt.ts",
    "? { value, ttlMs } :",
    "? { value, ttlMs: this.record!.ttlMs } :",
  ),
  "an owed record gives up at another's lock": fault(
    "locks/debt.ts",
    'return state === "recorded";',
    "return true;",
  ),
  "a late grant to an owed record is not given back": fault(
    "locks/debt.ts",
    "this.#inTime(acquire, onAnswer)",
    "this.#inTime(acquire)",
  ),
  "deadlines are twice as long": fault(
    "locks/deadlines.ts",
    "Math.floor(this.timeoutMs / this.#tickMs)",
    "Math.floor(2 * this.timeoutMs / this.#tickMs)",
  ),
  "an answer does not end a stall": fault("locks/deadlines.ts", "this.#stall.end();", ""),
  "the timer of the deadlines never stops": fault(
    "locks/deadlines.ts",
    "this.#pending.size === 0",
    "this.#pending.size < 0",
  ),
  '"local" does not look at what this process holds': fault(
    "locks/fallback.ts",
    "locks.knownDenial(key) ?? ",
    "",
  ),
  'a waiter falls back to "local"': fault(
    "locks/fallback.ts",
    "(...args) => this.locks.wait(...args)",
    "(key, windowMs, waitMs) => this.locks.waiters.wait(key, waitMs, () => this.claim(key, windowMs))",
  ),
  "a waiter takes over the lock": fault(
    "locks/waiters.ts",
    'andThen(claim.lease.end("failure"), () => this.#answerAll(queue, LOCKED))',
    "this.#answer(queue, [...queue.waiters][0]!, claim as never)",
  ),
  "a lock that was won for waiters is kept": fault(
    "locks/waiters.ts",
    'claim.lease.end("failure")',
    "claim",
  ),
  "a waiter with other arguments gets the first call's failure": fault(
    "guard/duplicate.ts",
    "[identity!.replay, identity!.claims]",
    "identity!.claims",
  ),
  "a waiter is not told of the first call's failure": fault(
    "guard/run.ts",
    "call.failure = failure;",
    "",
  ),
  'a waiter runs under "allow"': fault("guard/claim.ts", "call.hasWaited = true;", ""),
  "an observed duplicate waits": fault(
    "guard/claim.ts",
    ' || call.mode === "observe") return',
    ") return",
  ),
  "an observed call is refused while the store is down": fault(
    "guard/claim.ts",
    'call.mode === "observe" && claim.state !== "acquired"',
    'call.mode === "observe" && claim.state !== "acquired" && claim.state !== "failed"',
  ),
  "an observed call keeps the lock that it won": fault(
    "guard/claim.ts",
    'call.mode === "observe" && claim.state !== "acquired"',
    'call.mode === "observe"',
  ),
  "a call that is refused for its object keeps its own lock": fault(
    "guard/object.ts",
    'own.lease.end("failure")',
    "undefined",
  ),
  "a call runs although its object is taken": fault(
    "guard/object.ts",
    'claim.state === "failed" ? claim : LOCKED',
    'claim.state === "failed" ? claim : { state: "acquired", lease }',
  ),
  "an object is freed as soon as it is won": fault(
    "guard/object.ts",
    "lease.add(claim.lease);",
    'void claim.lease.end("failure");',
  ),
  "a call runs although it lost its lock while it asked for its object": fault(
    "guard/object.ts",
    "if (lease.isHeld)",
    "if (lease)",
  ),
  "the loss of an object fires no signal": fault(
    "locks/lease.ts",
    "[...(this.#users ?? [this])]",
    "[this]",
  ),
  "a call that is off asks the store": fault("guard/life.ts", ' || call.mode === "off")', ")"),
  "a failure as data holds the window": fault("guard/run.ts", "isFailed(call, data)", "false"),
  "a retry has the signal of the attempt before it": fault(
    "guard/manual.ts",
    "(this.enclosingTry ?? this.latest)",
    "[...this.tries][0]",
  ),
  "a replay from the table begins a new window": fault(
    "commit/commit-once.ts",
    "now() + found.ttlMs",
    "now() + call.guard.field.windowMs",
  ),
  "a runDebounced beside another passes for a nested one": fault(
    "guard/manual.ts",
    "!call.enclosingTry",
    "!call.latest?.isRunning",
  ),
  "a row is recorded for half its window": fault(
    "commit/commit-once.ts",
    "ttlMs: field.windowMs }",
    "ttlMs: field.windowMs / 2 }",
  ),
  "a record that was not written goes unnoticed": fault(
    "commit/table.ts",
    "query(RECORD, values)) === xid",
    'query(RECORD, values)) !== ""',
  ),
  "a row in its last 100 ms counts as expired": fault(
    "commit/table.ts",
    "Number(ttl) <= 0",
    "Number(ttl) <= 100",
  ),
};
