import type { GraphQLFieldResolver, GraphQLResolveInfo } from "graphql";
import { Call, type Guard } from "./call.js";
import { guardCall } from "./life.js";

type Resolver = GraphQLFieldResolver<unknown, unknown, Record<string, unknown>>;

const CALL = Symbol.for("graphql-debounce-directive.call");
type MarkedInfo = GraphQLResolveInfo & { [CALL]?: Call };

/**
 * A schema that is transformed twice has two guards on a field, and the inner one would refuse the
 * call that the outer one let in. So the outer one marks `info`, and the inner one stands aside.
 * A mark on the resolver would not survive other transforms, and one on the field would outlive it.
 */
export function guardResolver(guard: Guard, resolve: Resolver): Resolver {
  return function (this: unknown, source, args, context, info: MarkedInfo) {
    const work = () => resolve.call(this, source, args, context, info);
    if (isGuardedFurtherOut(guard, info[CALL])) return work();
    info[CALL] = new Call(guard, { source, args, context, info }, info[CALL]);
    return guardCall(info[CALL], work);
  };
}

/** Inside a guarded resolver, a signal that fires when its lock is lost. Elsewhere undefined. */
export function getDebounceSignal(info: GraphQLResolveInfo): AbortSignal | undefined {
  let call = (info as MarkedInfo | undefined)?.[CALL];
  while (call && !call.lease) call = call.outer;
  return call?.lease?.signal;
}

function isGuardedFurtherOut(guard: Guard, outer: Call | undefined): boolean {
  if (!outer || outer.guard === guard) return false;
  const { name, directiveName } = outer.guard.field;
  const isSame = name === guard.field.name && directiveName === guard.field.directiveName;
  return isSame || isGuardedFurtherOut(guard, outer.outer);
}
