// The life of a call: choose its mode, identify it, ask for its lock, and follow the answer.
import type { Identity } from "../identity/identity.js";
import { andFinally, andThen, attempt } from "../support/maybe-async.js";
import { unfinished } from "../support/unfinished.js";
import { identifierOf, type Call } from "./call.js";
import { claimAndRun, runAsPart } from "./claim.js";
import { reject } from "./duplicate.js";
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
    return attempt(
      () => identifierOf(call.guard).identify(call.inputs),
      (identity) => route(call, identity, resolve),
      (error) => reject(error, call),
    );
  });
}

function route(call: Call, identity: Identity | undefined, resolve: () => unknown): unknown {
  const work = () => {
    call.isRunning = call.isAdmitted = true;
    return offerToSubschemas(call, resolve);
  };
  call.identity = identity;
  call.owner = identity && ownerOf(call);
  if (!identity) return work();
  if (call.owner) return runAsPart(call, call.owner, work);
  const misuse = misuseOf(call);
  if (misuse) identity.fault = { error: misuse };
  if (identity.fault) {
    if (call.mode === "enforce") reject(identity.fault.error, call);
    call.emitRejected(identity.fault.error, { observed: true });
  }
  if (identity.fault || call.mode === "off") return runAndRelease(call, undefined, work);
  // Calls for one object take turns even within one query.
  return identity.query && !identity.object ? oncePerQuery(call, work) : claimAndRun(call, work);
}
