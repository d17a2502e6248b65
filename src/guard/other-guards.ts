// One operation can meet several guards: its resolver calls itself, the schema was transformed twice,
// or a gateway hands the field on. Only one of them may take the lock, or it would refuse itself.
import type { GraphQLResolveInfo } from "graphql";
import type { DebounceCall } from "../model/types.js";
import { entryOf } from "../support/maps.js";
import { andFinally } from "../support/maybe-async.js";
import { processWide } from "../support/process-wide.js";
import { isFromSubschema } from "../support/values.js";
import type { Call, Guard } from "./call.js";

/** The calls that gateways are running, by context object and key. A delegated call has a new `info`. */
const gatewayCalls = processWide("gatewayCalls", () => new WeakMap<object, Map<string, Call[]>>());

/** Whether a later transform's guard covers this call, or a subschema's guard has done so. */
export function isGuardedElsewhere(guard: Guard, inputs: DebounceCall, outer?: Call): boolean {
  const { name, directiveName } = guard.field;
  const same = outer?.find(
    ({ guard: { field } }) => field.name === name && field.directiveName === directiveName,
  );
  if (same && same.guard.depth > guard.depth) return true;
  return guard.depth > 0 && isResolvedAlready(guard, inputs);
}

/** A subschema resolves a nested field along with its parent, so a gateway only reads the value. */
function isResolvedAlready({ field }: Guard, { source, info }: DebounceCall): boolean {
  return !field.isRoot && isFromSubschema(source) && info.path.key in source;
}

/** The error for a call that reaches the guard in a way in which that cannot be right. */
export function misuseOf({ guard, inputs }: Call): TypeError | undefined {
  const { name, fieldName, isMutation } = guard.field;
  const mistake = (fault: string) => new TypeError(`Cannot guard ${name}: ${fault}`);
  if (isResolvedAlready(guard, inputs)) {
    return mistake(
      "a subschema has done its work before this guard sees it. Transform that subschema.",
    );
  }
  const { schema, fieldName: calledAs } = inputs.info as Partial<GraphQLResolveInfo>;
  if (!isMutation || !schema || schema.getMutationType() || calledAs !== fieldName) return;
  return mistake(
    "it was called as a query, as Keystone's context.db does for the server's own writes, which " +
      "are no duplicates. Leave it unguarded, and guard a mutation of your own that calls it.",
  );
}

/** The running call of the same key whose work this call is a part of. */
export function ownerOf({ guard, identity, inputs, outer }: Call): Call | undefined {
  const { key } = identity!;
  const gateways = gatewayCalls.get(inputs.context as object)?.get(key);
  return (
    outer?.find((it) => it.isRunning && it.identity?.key === key) ??
    gateways?.find((it) => it.guard.depth > guard.depth)?.current
  );
}

/** Runs a call's work. If its guard stands in front of another, `ownerOf` finds the call meanwhile. */
export function offerToSubschemas(call: Call, work: () => unknown): unknown {
  const context = call.inputs.context as object;
  if (call.guard.depth === 0 || !call.identity || Object(context) !== context) return work();
  const { key } = call.identity;
  const byKey = entryOf(gatewayCalls, context, () => new Map<string, Call[]>());
  const calls = entryOf(byKey, key, () => []);
  calls.push(call);
  return andFinally(work, () => {
    calls.splice(calls.indexOf(call), 1);
    if (calls.length === 0) byKey.delete(key);
  });
}
