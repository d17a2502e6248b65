// The life of a call: choose its mode, identify it, ask for its lock, and follow the answer.
import type { Identity } from "../identity/identity.js";
import { andFinally, andThen } from "../support/maybe-async.js";
import { unfinished } from "../support/unfinished.js";
import { warnOnce } from "../warnings/warn.js";
import { identifierOf, type Call } from "./call.js";
import { claimAndRun } from "./claim.js";
import { borrow } from "./info.js";
import { chooseMode } from "./mode.js";
import { misuseOf, offerToSubschemas, ownerOf } from "./other-guards.js";
import { oncePerQuery } from "./queries.js";
import { runAndRelease } from "./run.js";

/** Runs a call from its start to its end. A drain waits for it meanwhile. */
export function live(call: Call, life: () => unknown): unknown {
  unfinished.begin();
  const giveBack = borrow(call);
  const answer = andFinally(life, () => {
    call.isRunning = false;
    giveBack();
    unfinished.end();
  });
  // Whatever the call has not done by now, it does behind a promise.
  call.isAsync = true;
  return answer;
}

export function guardCall(call: Call, resolve: () => unknown): unknown {
  return andThen(chooseMode(call), () => {
    // This is done in every mode, since it refuses strangers and gives `commitOnce` its key.
    const identity = identifierOf(call.guard).identify(call.inputs);
    return andThen(identity, (it) => route(call, it, resolve));
  });
}

function route(call: Call, identity: Identity | undefined, resolve: () => unknown): unknown {
  const work = () => {
    call.isRunning = call.isAdmitted = true;
    return offerToSubschemas(call, resolve);
  };
  call.identity = identity;
  call.owner = identity && ownerOf(call);
  if (!identity || call.owner) return work();
  const misuse = misuseOf(call);
  if (misuse) identity.fault = { error: misuse };
  if (identity.fault) {
    if (call.mode === "enforce") throw identity.fault.error;
    warnOnce(call.guard.field, "DEBOUNCE_W_WOULD_FAIL", identity.fault.error);
  }
  if (identity.fault || call.mode === "off") return runAndRelease(call, undefined, work);
  return identity.query ? oncePerQuery(call, work) : claimAndRun(call, work);
}
