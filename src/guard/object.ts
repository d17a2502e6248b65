// The argument `lockOn`: beside its own lock, a call holds that of the object which it works on.
import type { Claim, Lease } from "../locks/lease.js";
import { LOCKED } from "../stores/lock-store.js";
import { andThen, type MaybePromise } from "../support/maybe-async.js";
import type { Call } from "./call.js";

/** Turns the claim of a call's own lock into that of both. It is acquired only if both are. */
export function withObject(call: Call, own: Claim): MaybePromise<Claim> {
  if (own.state !== "acquired") return own;
  return andThen(addObject(call, own.lease), (answer) => {
    // A call that had lost this lock may have succeeded meanwhile.
    const claim = { ...own, ...(call.guard.locks.owedRecord(own.lease.key) ?? answer) };
    if (claim.state === "acquired") return claim;
    const freed = own.lease.end("failure");
    // A refused caller may try again at once. Nobody else has a reason to wait for the store.
    const isRefused = claim.state === "locked" && call.mode === "enforce";
    return isRefused ? andThen(freed, () => claim) : claim;
  });
}

/** Adds the call's object to a lock, and answers with that lock or with what is in the way. */
export function addObject(call: Call, lease: Lease): MaybePromise<Claim> {
  const { field, locks } = call.guard;
  const key = call.identity!.object!;
  const heldBy = (it: Call) =>
    it.isRunning && it.guard.field.lock === field.lock && it.lease?.objectAt(key);
  const shared = lease.objectAt(key) ?? call.outer?.find(heldBy)?.lease!.objectAt(key);
  const found: MaybePromise<Claim> = shared
    ? { state: "acquired", lease: shared }
    : locks.claim(key, 0);
  return andThen(found, (claim) => {
    if (claim.state !== "acquired") return claim.state === "failed" ? claim : LOCKED;
    if (lease.isHeld) {
      lease.add(claim.lease);
      return { ...claim, lease };
    }
    if (!shared) void claim.lease.end("failure");
    return { state: "failed", cause: new Error("The lock ended before the call had its object.") };
  });
}
