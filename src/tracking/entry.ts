// The way into a call's life: the wrapped resolver.
import type { GraphQLFieldResolver, GraphQLResolveInfo } from "graphql";
import { warnOnce } from "../warnings/warn.js";
import { isGuardedElsewhere } from "./delegation.js";
import { defer } from "./manual.js";
import { enterLenderOf, outerCallOf } from "./marks.js";
import { guardCall } from "./route.js";
import type { TrackedGuard } from "./shared-call.js";
import { TrackedCall } from "./tracked-call.js";

type Resolver = GraphQLFieldResolver<unknown, unknown, Record<string, unknown>>;

export function guardResolver(guard: TrackedGuard, resolve: Resolver): Resolver {
  return function (this: unknown, source, args, context, info) {
    const inputs = { source, args, context, info };
    // By the time that this runs, `markInfo` may have replaced the `info` with a copy.
    const work = () => resolve.call(this, source, args, context, inputs.info);
    if (guard.field.isMutation && isUnderQuery(info)) {
      warnOnce(guard.field, "DEBOUNCE_W_MUTATION_UNDER_QUERY");
    }
    enterLenderOf(guard.field, info);
    const outer = outerCallOf(guard, info);
    if (isGuardedElsewhere(guard, inputs, outer)) return work();
    const life = guard.policy.manual ? defer : guardCall;
    return new TrackedCall(guard, inputs, outer).live(life, work);
  };
}

/** A test may call a resolver with only a part of `info`. */
function isUnderQuery({ schema, parentType }: Partial<GraphQLResolveInfo>): boolean {
  return parentType !== schema?.getMutationType() && parentType === schema?.getQueryType();
}
