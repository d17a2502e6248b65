// The wrapped resolver, where a call begins. life.ts takes it from here to its answer.
import type { GraphQLFieldResolver } from "graphql";
import { Call, type Guard } from "./call.js";
import { callOf, infoFor } from "./info.js";
import { guardCall, live } from "./life.js";
import { ManualCall, runWithoutLock } from "./manual.js";
import { isGuardedElsewhere } from "./other-guards.js";

type Resolver = GraphQLFieldResolver<unknown, unknown, Record<string, unknown>>;

export function guardResolver(guard: Guard, resolve: Resolver): Resolver {
  return function (this: unknown, source, args, context, info) {
    const [inputs, outer] = [{ source, args, context, info }, callOf(info)];
    if (isGuardedElsewhere(guard, inputs, outer)) {
      return resolve.call(this, source, args, context, info);
    }
    const call = new (guard.policy.manual ? ManualCall : Call)(guard, inputs, outer);
    const work = () => resolve.call(this, source, args, context, infoFor(call));
    return live(call, () =>
      call instanceof ManualCall ? runWithoutLock(call, work) : guardCall(call, work),
    );
  };
}
