// The way into a call's life: the wrapped resolver.
import type { GraphQLFieldResolver, GraphQLResolveInfo } from "graphql";
import { warnOnce } from "../warnings/warn.js";
import { Call, type Guard } from "./call.js";
import { isGuardedElsewhere } from "./delegation.js";
import { guardCall } from "./life.js";
import { defer } from "./manual.js";
import { currentCall, outerCallOf } from "./marks.js";

type Resolver = GraphQLFieldResolver<unknown, unknown, Record<string, unknown>>;

export function guardResolver(guard: Guard, resolve: Resolver): Resolver {
  return function (this: unknown, source, args, context, info) {
    const inputs = { source, args, context, info };
    // By the time that this runs, `markInfo` may have replaced the `info` with a copy.
    const work = () => resolve.call(this, source, args, context, inputs.info);
    if (guard.field.isMutation && isUnderQuery(info)) {
      warnOnce(guard.field, "DEBOUNCE_W_MUTATION_UNDER_QUERY");
    }
    const outer = outerCallOf(info);
    if (isGuardedElsewhere(guard, inputs, outer)) return work();
    return new Call(guard, inputs, outer).live(guard.policy.manual ? defer : guardCall, work);
  };
}

/**
 * Inside a guarded resolver, a signal that fires when its lock is lost. Undefined if the call has
 * taken no lock: on an unguarded field, under `manual` before `runDebounced`, or when `anonymous`
 * or `onStoreError` has let it run with "allow".
 */
export function getDebounceSignal(info: GraphQLResolveInfo): AbortSignal | undefined {
  const current = currentCall(info);
  // A call that "allow" let in has no lock. It may use the signal of a call that runs around it, but not
  // that of an earlier try.
  const isAround = (call: Call) =>
    call === current || (call.guard !== current?.guard && call.stage !== "over");
  return current?.find((call) => call.lease && isAround(call))?.lease?.signal;
}

/** A test may call a resolver with only a part of `info`. */
function isUnderQuery({ schema, parentType }: Partial<GraphQLResolveInfo>): boolean {
  return parentType !== schema?.getMutationType() && parentType === schema?.getQueryType();
}
