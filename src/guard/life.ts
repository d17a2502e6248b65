import { Identifier } from "../identity/identify.js";
import type { Claim } from "../locks/lease.js";
import { DebounceError, waiterError } from "../model/errors.js";
import { andThen } from "../support/maybe-async.js";
import type { Call } from "./call.js";
import { delegatorOf, runAs, runAsPartOf } from "./delegation.js";
import { replayOrRefuse } from "./duplicate.js";
import { runAndRelease } from "./run.js";
import { oncePerQuery } from "./sharing.js";

/** One call's whole life: identify, claim, then run and release, or wait, replay or refuse. */
export function guardCall(call: Call, work: () => unknown): unknown {
  const { field, policy, locks } = call.guard;
  const identifier = (call.guard.identifier ??= new Identifier(field, policy));

  return andThen(identifier.identify(call.inputs), (identity) => {
    if (!identity) return runAs(call, work);
    call.identity = identity;
    const delegator = delegatorOf(call, identity.key);
    if (delegator) return runAsPartOf(delegator, call, work);

    const follow = (claim: Claim, hasWaited: boolean) => {
      if ("cause" in claim) call.emit({ type: "storeError", cause: claim.cause });
      switch (claim.state) {
        case "acquired":
          return runAndRelease(call, claim.lease, work);
        case "recorded":
        case "locked":
          return replayOrRefuse(call, claim);
        case "failed":
          // A waiter is known to be a duplicate, so no onStoreError policy may let it run.
          if (hasWaited) throw waiterError();
          if (policy.onStoreError === "allow") return runAndRelease(call, undefined, work);
          throw new DebounceError("DEBOUNCE_UNAVAILABLE");
      }
    };
    return oncePerQuery(call, identity, () =>
      andThen(locks.claim(identity.key, field.windowMs), (claim) => {
        const mustWait = claim.state === "locked" && identity.replay !== undefined;
        if (!mustWait) return follow(claim, false);
        const next = locks.wait(identity.key, field.windowMs, policy.waitMs, claim.holder);
        return next.then((nextClaim) => follow(nextClaim, true));
      }),
    );
  });
}
