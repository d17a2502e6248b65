// The option `manual`: the resolver starts with no lock, and takes it by calling `runDebounced`.
// Each `runDebounced` that asks for the lock is a call of its own, which we call a try.
import { AsyncLocalStorage } from "node:async_hooks";
import type { GraphQLResolveInfo } from "graphql";
import { isManualField } from "../model/field.js";
import { attempt, rethrow } from "../support/maybe-async.js";
import { processWide } from "../support/process-wide.js";
import { warnOnce } from "../warnings/warn.js";
import { Call } from "./call.js";
import { borrowerOf, callOf } from "./info.js";
import { guardCall, live } from "./life.js";

/** The tries whose work the running code is in. On Node 20 and 22, using this slows every promise. */
const enclosing = processWide("enclosing", () => new AsyncLocalStorage<Call[]>());

/** The call of a resolver that is to take its lock by itself. */
export class ManualCall extends Call {
  readonly tries = new Set<Call>();
  /** The try that began its work last. */
  latest: Call | undefined;
  /** How many tries are under way or have answered. */
  unfailed = 0;
  /** Throws again what a try threw when `commitOnce` refused it, in case the resolver caught that. */
  rethrowRefusal: (() => never) | undefined;

  get enclosingTry(): Call | undefined {
    return enclosing.getStore()?.find((it) => it.isRunning && this.tries.has(it));
  }

  override get current(): Call {
    return (this.enclosingTry ?? this.latest)?.current ?? this;
  }
}

export function runWithoutLock(call: ManualCall, resolve: () => unknown): unknown {
  const { field, policy } = call.guard;
  const onValue = (value: unknown) => {
    const isUnguarded = call.tries.size === 0 && !(value instanceof Error);
    if (isUnguarded && policy.mode !== "off") warnOnce(field, "DEBOUNCE_W_RUN_NOT_CALLED");
    return call.rethrowRefusal?.() ?? value;
  };
  return attempt(resolve, onValue, (error) => call.rethrowRefusal?.() ?? rethrow(error));
}

/**
 * With the option `manual`, takes the field's lock now and runs `work` under it, or answers as for a
 * duplicate. Without `manual`, or from inside another one's work, it just calls `work`. Pass the
 * resolver's own `info`: it throws for one that does not tell which call is meant.
 *
 * @example
 * ```ts
 * const pay: GraphQLFieldResolver<unknown, Context> = async (_source, args, context, info) => {
 *   await context.authorize();
 *   return runDebounced(info, () => context.charge(args));
 * };
 * ```
 */
export async function runDebounced<T>(
  info: GraphQLResolveInfo | undefined,
  work: () => T,
): Promise<Awaited<T>> {
  if (typeof work !== "function") {
    throw new TypeError("runDebounced needs its work as a function: runDebounced(info, () => …).");
  }
  const call = callOf(info);
  if (info && ((!call && isManualField(info)) || borrowerOf(info, isYetToTry))) {
    throw new TypeError(
      "runDebounced: this info is not that of the guarded resolver, so the work would run " +
        "unguarded. Pass the resolver's own info, not one that a middleware or a caller has kept.",
    );
  }
  return (await underLocksOf(call, work)) as Awaited<T>;
}

function isManual(call: Call): call is ManualCall {
  return "tries" in call;
}

function isYetToTry(call: Call): boolean {
  return isManual(call) && call.tries.size === 0;
}

/** A field can carry a second directive under another name, whose lock is taken next. */
function underLocksOf(call: Call | undefined, work: () => unknown, taken: string[] = []): unknown {
  if (!call || taken.includes(call.guard.field.directiveName)) return work();
  const { name, directiveName } = call.guard.field;
  const second = call.outer?.guard.field.name === name ? call.outer : undefined;
  const next = () => underLocksOf(second, work, [...taken, directiveName]);
  return isManual(call) && !call.enclosingTry ? runTry(call, next) : next();
}

async function runTry(resolver: ManualCall, work: () => unknown): Promise<unknown> {
  const call = new Call(resolver.guard, resolver.inputs, resolver.outer);
  const isSecond = resolver.unfailed++ > 0;
  call.isAsync = true;
  resolver.tries.add(call);
  let hasRun = false;
  const workInside = () => {
    hasRun = true;
    resolver.latest = call;
    resolver.rethrowRefusal = undefined;
    // A queue may pass another request's context on. Its ended calls would then be kept for ever.
    const around = enclosing.getStore()?.filter((it) => it.isRunning) ?? [];
    return enclosing.run([call, ...around], work);
  };
  try {
    return await live(call, () => guardCall(call, workInside));
  } catch (error) {
    resolver.unfailed--;
    if (call.commit?.refusal) resolver.rethrowRefusal = () => rethrow(error);
    throw error;
  } finally {
    const isDuplicate = call.isAdmitted || call.refusal?.extensions.reason;
    if (isSecond && isDuplicate && !hasRun) warnOnce(call.guard.field, "DEBOUNCE_W_SECOND_RUN");
  }
}
