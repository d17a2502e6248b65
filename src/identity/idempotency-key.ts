import { DebounceError, missingKeyError } from "../model/errors.js";
import type { Field } from "../model/field.js";
import type { DebounceCall, Policy } from "../model/types.js";
import { andThen, type MaybePromise } from "../support/maybe-async.js";
import { warnOnce } from "../warnings/warn.js";
import { PLACEHOLDERS } from "./user.js";

const LONGEST_DOUBLE_CLICK_MS = 60_000;

/** The idempotency key of a call to a `replay` field. Throws if it is not valid. */
export function idempotencyKeyOf(
  field: Field,
  { getIdempotencyKey }: Policy,
  call: DebounceCall,
  args: Record<string, unknown>,
): MaybePromise<string | undefined> {
  if (getIdempotencyKey) {
    return andThen(getIdempotencyKey(call), (key) => checked(field, unlessMissing(field, key)));
  }
  const keyIn = (holder: unknown) =>
    unlessMissing(field, (holder as { idempotencyKey?: unknown } | null)?.idempotencyKey);
  return checked(field, keyIn(call.context) ?? keyIn(args) ?? keyIn(args.input));
}

function unlessMissing({ requireKey }: Field, key: unknown): unknown {
  if (typeof key !== "string") return key ?? undefined;
  // The manual's way to have one key per alias puts "/alias" after the header.
  const isPlaceholder = PLACEHOLDERS.some(
    (it) => key.startsWith(it) && (key[it.length] ?? "/") === "/",
  );
  return isPlaceholder || (requireKey && key === "") ? undefined : key;
}

function checked(field: Field, key: unknown): string | undefined {
  if (key === undefined) {
    if (field.requireKey) throw missingKeyError();
    const hasPaths = field.keyArgs.length + field.lockOn.length > 0;
    const isMissed = !hasPaths && field.windowMs > LONGEST_DOUBLE_CLICK_MS;
    if (isMissed) warnOnce(field, "DEBOUNCE_W_NO_IDEMPOTENCY_KEY");
    return undefined;
  }
  if (typeof key !== "string" || !/^.{1,255}$/su.test(key)) {
    throw new DebounceError("IDEMPOTENCY_KEY_INVALID");
  }
  if (field.keyArgs.some((path) => path !== "*")) warnOnce(field, "DEBOUNCE_W_KEY_ARGS_IGNORED");
  return key;
}
