import { DebounceError, missingKeyError } from "../model/errors.js";
import type { Field } from "../model/field.js";
import type { DebounceCall, Policy } from "../model/types.js";
import { andThen, type MaybePromise } from "../support/maybe-async.js";
import { warnOnce } from "../warnings/warn.js";
import { isMissingKey } from "./missing.js";

const LONGEST_DOUBLE_CLICK_MS = 60_000;

/** The idempotency key of a call to a `replay` field. Throws if it is not valid. */
export function idempotencyKeyOf(
  field: Field,
  { getIdempotencyKey }: Policy,
  call: DebounceCall,
  args: Record<string, unknown>,
): MaybePromise<string | undefined> {
  const found = getIdempotencyKey ? getIdempotencyKey(call) : findKey(field, call.context, args);
  return andThen(found, (key) => checked(field, key));
}

function findKey(field: Field, context: unknown, args: Record<string, unknown>): unknown {
  const keyIn = (holder: unknown) =>
    (holder as { idempotencyKey?: unknown } | null)?.idempotencyKey;
  const usable = (key: unknown) => (field.requireKey && isMissingKey(key) ? undefined : key);
  return usable(keyIn(context)) ?? usable(keyIn(args)) ?? usable(keyIn(args.input));
}

function checked(field: Field, key: unknown): string | undefined {
  if (field.requireKey && isMissingKey(key)) throw missingKeyError();
  if (key === undefined || key === null) {
    const isMissed = field.keyArgs.length === 0 && field.windowMs > LONGEST_DOUBLE_CLICK_MS;
    if (isMissed) warnOnce(field, "DEBOUNCE_W_NO_IDEMPOTENCY_KEY");
    return undefined;
  }
  if (typeof key !== "string" || !/^.{1,255}$/su.test(key)) {
    throw new DebounceError("IDEMPOTENCY_KEY_INVALID");
  }
  if (field.keyArgs.some((path) => path !== "*")) warnOnce(field, "DEBOUNCE_W_KEY_ARGS_IGNORED");
  return key;
}
