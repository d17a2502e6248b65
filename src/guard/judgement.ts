// Whether the result of a call is a success.
import { types } from "node:util";
import type { Field } from "../model/field.js";
import { attempt, type MaybePromise } from "../support/maybe-async.js";
import { propertyOf } from "../support/messages.js";
import { dataIn, isFromSubschema, isPlainObject, prototypesOf } from "../support/values.js";
import { warnOnce } from "../warnings/warn.js";
import type { Call } from "./call.js";

const ERROR_LISTS = ["errors", "userErrors"];
const NO_PLACES = [...ERROR_LISTS, "clientMutationId", "__typename"];

/** What stands in for `isFailure`. It is narrow, since a result with errors may have done some work. */
export function looksFailed(result: unknown): boolean {
  if (typeof result !== "object" || result === null) return false;
  if (!("__typename" in result || "errors" in result || "userErrors" in result)) return false;
  // A gateway sees only the places that one client has selected.
  if (isFromSubschema(result)) return false;
  const typeName = dataIn(result, "__typename");
  const isOfError = typeof typeName === "string" && /(Error|Failure)$/.test(typeName);
  if (isOfError && isEmpty(propertyOf(result, "id") ?? propertyOf(result, "_id"))) return true;

  const hasItems = (list: unknown) => Array.isArray(list) && list.length > 0;
  if (!ERROR_LISTS.some((name) => hasItems(dataIn(result, name)))) return false;
  const places = placesIn(result).filter(
    ([name, { value }]) =>
      !NO_PLACES.includes(name) && !(/^(success|ok)$/.test(name) && value === false),
  );
  return places.length > 0 && places.every(([, it]) => "value" in it && isEmpty(it.value));
}

/** graphql also reads a class's getters, and calls its methods. */
function placesIn(result: object): [string, PropertyDescriptor][] {
  return [result, ...prototypesOf(result).slice(0, -1)]
    .flatMap((it) => Object.entries(Object.getOwnPropertyDescriptors(it)))
    .filter(([name]) => !(name in Object.prototype) && name !== "toJSON");
}

function isEmpty(value: unknown): boolean {
  return value === undefined || value === null || (Array.isArray(value) && value.length === 0);
}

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
  const isBlank = isPlainObject(answer) && Reflect.ownKeys(answer).length === 0;
  if (isBlank) warnOnce(field, "DEBOUNCE_W_IS_FAILURE_EMPTY");
  return true;
}
