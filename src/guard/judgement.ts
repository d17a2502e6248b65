// Whether the result of a call is a success.
import { types } from "node:util";
import type { Field } from "../model/field.js";
import { attempt, type MaybePromise } from "../support/maybe-async.js";
import { isPlainObject } from "../support/values.js";
import { warnOnce } from "../warnings/warn.js";
import type { Call } from "./call.js";

/** Asks the `isFailure` option. */
export function isFailed(call: Call, result: unknown): MaybePromise<boolean> {
  const { field, policy } = call.guard;
  const { isFailure } = policy;
  if (!isFailure || result === null || result === undefined) return false;
  return attempt(
    () => isFailure(result, call.inputs),
    (answer) => meansFailure(field, answer),
    (error) => {
      warnOnce(field, "DEBOUNCE_W_IS_FAILURE_THREW", error);
      return false;
    },
  );
}

/** The hook may answer with the result's errors, and having none is no failure. */
function meansFailure(field: Field, answer: unknown): boolean {
  if (typeof answer !== "object" || answer === null) return Boolean(answer);
  if (Array.isArray(answer)) return answer.length > 0;
  if (types.isSet(answer) || types.isMap(answer)) return answer.size > 0;
  // This may be a table of no errors, or an error with no details.
  const isEmpty = isPlainObject(answer) && Reflect.ownKeys(answer).length === 0;
  if (isEmpty) warnOnce(field, "DEBOUNCE_W_IS_FAILURE_EMPTY");
  return true;
}
