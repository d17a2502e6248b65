import type { Claim } from "../locks/lease.js";
import { DebounceError, waiterError } from "../model/errors.js";
import { andThen, type MaybePromise } from "../support/maybe-async.js";
import type { Call } from "./call.js";
import { failOrRefuse, observe, refuse, replayInTurn } from "./duplicate.js";
import { addObject, withObject } from "./object.js";
import { runAndRelease } from "./run.js";

export function claimAndRun(call: Call, work: () => unknown): unknown {
  let answer = askForLock(call);
  if (call.identity!.object) answer = andThen(answer, (claim) => withObject(call, claim));
  return andThen(answer, (claim) => follow(claim, call, work));
}

/** A call that is a part of another has that one's lock, but may work on another object. */
export function runAsPart(call: Call, owner: Call, work: () => unknown): unknown {
  const [{ lease }, { object }] = [owner, call.identity!];
  if (!lease || !object || object === owner.identity!.object || call.mode === "off") return work();
  return andThen(addObject(call, lease), (claim) =>
    claim.state === "acquired" ? work() : follow(claim, call, work),
  );
}

/** A call that may be replayed waits while another has the lock. */
function askForLock(call: Call): MaybePromise<Claim> {
  const { field, policy, locks } = call.guard;
  const { key, replay } = call.identity!;
  const answer = locks.claim(key, field.windowMs);
  if (!replay || call.mode === "observe") return answer;
  return andThen(answer, (claim) => {
    if (claim.state !== "locked") return claim;
    call.hasWaited = true;
    return claim.holder?.hasFailed ? claim : locks.wait(key, field.windowMs, policy.waitMs);
  });
}

function follow(claim: Claim, call: Call, work: () => unknown): unknown {
  if ("cause" in claim) call.emit({ type: "storeError", cause: claim.cause });
  if (call.mode === "observe" && claim.state !== "acquired") {
    if (claim.state !== "failed") observe(call, claim);
    return runAndRelease(call, undefined, work);
  }
  switch (claim.state) {
    case "acquired":
      return runAndRelease(call, claim.lease, work);
    case "recorded":
      return replayInTurn(call, claim);
    case "locked":
      return failOrRefuse(call, claim);
    case "failed":
      // A waiter is a duplicate of a call that may have succeeded, so even "allow" must not run it.
      if (call.hasWaited) return refuse(waiterError(), call);
      if (call.guard.field.onStoreError === "allow") return runAndRelease(call, undefined, work);
      return refuse(new DebounceError("DEBOUNCE_UNAVAILABLE"), call);
  }
}
