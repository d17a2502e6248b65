import { MAX_TIMER_MS, after } from "../support/clock.js";
import { unfinished } from "../support/unfinished.js";
import { warn } from "../warnings/warn.js";

const DEFAULT_TIMEOUT_MS = 10_000;

/**
 * For shutdown. Answers true once this process runs no guarded call and owes no store a release or
 * record, or false at the time limit, by default 10 s. It never rejects, and refuses no new call.
 */
export function drainDebounce(timeoutMs: number = DEFAULT_TIMEOUT_MS): Promise<boolean> {
  if (typeof timeoutMs !== "number" || !(timeoutMs >= 0)) {
    warn("DEBOUNCE_W_DRAIN_TIMEOUT_INVALID", timeoutMs, DEFAULT_TIMEOUT_MS);
    return drainDebounce();
  }
  return new Promise((resolve) => {
    const finish = () => {
      limit.stop();
      stopListening();
      resolve(unfinished.isNone);
    };
    const limit = after(Math.min(timeoutMs, MAX_TIMER_MS), finish);
    const stopListening = unfinished.onNone(finish);
  });
}
