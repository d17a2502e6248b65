// The option `mode`: whether a call is enforced, only observed, or let through.
import { claimAndRun } from "../guard/life.js";
import { runAndRelease } from "../guard/run.js";
import { MODES, type DebounceMode } from "../model/types.js";
import { attempt, type MaybePromise } from "../support/maybe-async.js";
import { describe, messageOf } from "../support/messages.js";
import { warnOnce } from "../warnings/warn.js";
import type { TrackedCall } from "./tracked-call.js";

export function chooseMode(call: TrackedCall): MaybePromise<void> {
  const { field, policy } = call.guard;
  const { mode } = policy;
  if (typeof mode !== "function") return setMode(call, mode);
  return attempt(
    () => mode(field.name, call.inputs),
    (answer) => setMode(call, answer),
    (error) => warnOnce(field, "DEBOUNCE_W_MODE_UNKNOWN", `failed (${messageOf(error)})`),
  );
}

function setMode(call: TrackedCall, mode: unknown = "enforce"): void {
  if (MODES.includes(mode)) call.mode = mode as DebounceMode;
  else warnOnce(call.guard.field, "DEBOUNCE_W_MODE_UNKNOWN", `answered ${describe(mode)}`);
  call.isObserved = mode === "observe";
}

export function claimUnlessOff(call: TrackedCall, work: () => unknown): unknown {
  return call.mode === "off" ? runAndRelease(call, undefined, work) : claimAndRun(call, work);
}
