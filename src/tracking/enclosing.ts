// Which calls the running code is a part of. Only the async context can show that.
import { AsyncLocalStorage } from "node:async_hooks";
import { processWide } from "../support/process-wide.js";
import { haveSameInputs, type TrackedCall } from "./tracked-call.js";

const storage = processWide("enclosing", () => {
  const calls = new AsyncLocalStorage<TrackedCall[]>();
  return () => calls;
})();

const lenders = processWide("lenders", () => {
  const paths = new AsyncLocalStorage<unknown>();
  return () => paths;
})();

/**
 * Notes that the running code is the unguarded resolver at this path, and so is all that it starts or
 * awaits from now on. Nothing wraps that resolver, so this enters its context from within.
 */
export function noteLender(path: unknown): void {
  lenders.enterWith(path);
}

export function isInLender(path: unknown): boolean {
  return lenders.getStore() === path;
}

/** On Node 20 and 22, the first use of this slows every promise of the process. */
export function runInside(call: TrackedCall, work: () => unknown): unknown {
  return storage.run([call, ...enclosingCalls()], work);
}

/**
 * The calls that the running code is inside, the innermost first. It leaves out calls that are
 * over, since a callback can keep the async context of a call long after its end.
 */
export function enclosingCalls(): TrackedCall[] {
  return storage.getStore()?.filter(({ stage }) => stage !== "over") ?? [];
}

/** Stays the same object for as long as the running code enters no other call. */
export function asyncContext(): unknown {
  return storage.getStore();
}

/** Whether the running code has this call's async context, even if the call is over. */
export function isInside(call: TrackedCall): boolean {
  return storage.getStore()?.includes(call) === true;
}

/** Under `manual`, one resolver call can have several tries. This is the one whose work we are in. */
export function enclosingRunOf(call: TrackedCall): TrackedCall | undefined {
  return enclosingCalls().find(
    (it) => it.stage === "working" && it.guard === call.guard && haveSameInputs(it, call),
  );
}
