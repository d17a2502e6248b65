// The option `mode`: whether a call is enforced, only observed, or let through.
import { MODES, type DebounceMode } from "../model/types.js";
import { attempt, type MaybePromise } from "../support/maybe-async.js";
import { describe, messageOf } from "../support/messages.js";
import { warnOnce } from "../warnings/warn.js";
import type { Call } from "./call.js";

export function chooseMode(call: Call): MaybePromise<void> {
  const { field, policy } = call.guard;
  const { mode } = policy;
  if (typeof mode !== "function") return void (call.mode = mode ?? "enforce");
  return attempt(
    () => mode(field.name, call.inputs),
    (answer: unknown = "enforce") => {
      if (MODES.includes(answer)) call.mode = answer as DebounceMode;
      else warnOnce(field, "DEBOUNCE_W_MODE_UNKNOWN", `answered ${describe(answer)}`);
    },
    (error) => warnOnce(field, "DEBOUNCE_W_MODE_UNKNOWN", `failed (${messageOf(error)})`),
  );
}
