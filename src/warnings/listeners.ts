import { attempt, ignore } from "../support/maybe-async.js";
import { describe } from "../support/messages.js";
import { processWide } from "../support/process-wide.js";

/** Something in the set-up or the store that needs a look. `onDebounceWarning` hears of it. */
export interface DebounceWarning {
  /** What is wrong, such as "DEBOUNCE_W_NO_USER". Later releases add codes, and change none. */
  code: string;
  /** The fault and its cure, in words. */
  message: string;
  /** Such as "Mutation.pay". Absent if the warning is about no one field. */
  field?: string;
}

type Listener = (warning: DebounceWarning) => unknown;

const listeners = processWide("warningListeners", () => new Set<Listener>());

/**
 * Calls `listener` at once for each warning in this process, which is then not emitted as a process
 * warning. If the listener throws or rejects, it is emitted after all. Returns a function that removes
 * the listener. Add it before you transform a schema, since the transformer warns too.
 *
 * @example
 * ```ts
 * onDebounceWarning(({ code, field, message }) => logger.warn({ code, field }, message));
 * ```
 */
export function onDebounceWarning(listener: (warning: DebounceWarning) => unknown): () => void {
  if (typeof listener !== "function") {
    throw new TypeError(`onDebounceWarning needs a function, but got ${describe(listener)}.`);
  }
  // One function may be added twice, and each caller removes only its own.
  const entry: Listener = (warning) => listener(warning);
  listeners.add(entry);
  return () => void listeners.delete(entry);
}

export function announce(warning: DebounceWarning): void {
  let isEmitted = false;
  const emit = () => {
    if (!isEmitted) process.emitWarning(warning.message, "DebounceWarning", warning.code);
    isEmitted = true;
  };
  if (listeners.size === 0) emit();
  for (const listener of [...listeners]) void attempt(() => listener({ ...warning }), ignore, emit);
}
