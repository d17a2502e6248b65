// A duplicate is no fault in the code, and comes in floods. GraphQLError's constructor would be half
// of its cost: it takes stack traces, and graphql runs it again to locate the error. So the errors
// are put together here, and a test holds them to what that constructor makes.
import { getLocation, responsePathAsArray, type GraphQLResolveInfo } from "graphql";
import type { Refusal } from "../locks/lease.js";
import { DebounceError } from "../model/errors.js";

type Mutable = { -readonly [Key in keyof DebounceError]: DebounceError[Key] };

const { name, message, extensions: common } = new DebounceError("DUPLICATE_OPERATION");
const STACK = `${name}: ${message}`;

export function duplicateError(refusal: Refusal): DebounceError {
  const { code, status } = common;
  return assemble(
    refusal.state === "locked"
      ? { code, status, reason: "IN_PROGRESS" }
      : { code, status, reason: "COMPLETED", retryAfterMs: refusal.ttlMs },
  );
}

/** What graphql would wrap around the error. To middleware it is still a DebounceError. */
export function located(error: DebounceError, info: GraphQLResolveInfo): DebounceError {
  const places = info.fieldNodes.map(({ loc }) => loc).filter((loc) => loc !== undefined);
  const hasPlace = places.length > 0;
  const positions = hasPlace ? places.map(({ start }) => start) : undefined;
  const wrapper: Mutable = assemble(
    error.extensions,
    error,
    info.fieldNodes,
    places[0]?.source,
    positions,
  );
  wrapper.path = responsePathAsArray(info.path);
  if (hasPlace) wrapper.locations = places.map(({ source, start }) => getLocation(source, start));
  return wrapper;
}

function assemble(
  extensions: DebounceError["extensions"],
  originalError?: DebounceError,
  nodes?: DebounceError["nodes"],
  source?: DebounceError["source"],
  positions?: DebounceError["positions"],
): DebounceError {
  const limit = Error.stackTraceLimit;
  // Unlike an assignment, this does not throw where Error is frozen.
  Reflect.set(Error, "stackTraceLimit", undefined);
  const error = Reflect.construct(Error, [], DebounceError) as Mutable;
  Reflect.set(Error, "stackTraceLimit", limit);

  error.stack = STACK;
  define(error, "message", message, true);
  define(error, "name", name);
  error.path = undefined;
  define(error, "originalError", originalError);
  define(error, "nodes", nodes);
  define(error, "source", source);
  define(error, "positions", positions);
  error.locations = undefined;
  error.extensions = extensions;
  return error;
}

function define(error: object, key: string, value: unknown, enumerable = false): void {
  Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
}
