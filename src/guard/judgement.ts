// Whether the result of a call is a success, and whether its work is really done.
import { types } from "node:util";
import { memoryOf, type Field } from "../model/field.js";
import { attempt, type MaybePromise } from "../support/maybe-async.js";
import { pathToPromiseIn } from "../support/promises.js";
import { isPlainObject } from "../support/values.js";
import { warnOnce } from "../warnings/warn.js";
import type { Call } from "./call.js";

// A resolver that leaves a promise in its result does so nearly every time, and looking is not free.
const RESULTS_TO_SEARCH = 100;
const PROPERTIES_TO_SEARCH = 500;
const ITEMS_TO_SEARCH = 10;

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

/** Warns if the result of a success holds a promise, whose work would go on without the lock. */
export function suspectUnfinishedWork(field: Field, result: unknown): void {
  const memory = memoryOf(field);
  if (memory.resultsSearched >= RESULTS_TO_SEARCH) return;
  memory.resultsSearched++;
  const isList = field.listDepth > 0 && Array.isArray(result);
  const items: unknown[] = isList
    ? result.slice(0, ITEMS_TO_SEARCH).flat(field.listDepth - 1)
    : [result];
  const paths = items
    .slice(0, ITEMS_TO_SEARCH)
    .map((it) => pathToPromiseIn(it, PROPERTIES_TO_SEARCH));
  const path = paths.find(Boolean);
  if (path) warnOnce(field, "DEBOUNCE_W_PROMISE_IN_RESULT", path);
}
