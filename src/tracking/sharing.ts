// A query can reach one field of one object by several ways. Those calls are not each other's duplicates.
import type { ResponsePath } from "graphql";
import { askForLock, follow } from "../guard/life.js";
import { runAndRelease } from "../guard/run.js";
import type { Claim } from "../locks/lease.js";
import type { DebounceCall, DebounceMode } from "../model/types.js";
import { andThen, rethrow, type MaybePromise } from "../support/maybe-async.js";
import { claimUnlessOff } from "./mode.js";
import type { TrackedCall } from "./tracked-call.js";

interface Run {
  inputs: DebounceCall;
  /** Returns or throws what the run did. */
  repeat(): unknown;
}

/** The calls of one query that have the same key and arguments. */
interface Group {
  /** The mode of the first call. If it is "off", there is no first claim. */
  mode: DebounceMode;
  firstClaim: MaybePromise<Claim> | undefined;
  /** The runs that a later call may share, each for another parent. */
  runs: Run[];
  /**
   * The `parentNumber` of each path that has had a run. The first parent is 1, and each parent that
   * gets a lock of its own has the next number.
   */
  numbers: Map<ResponsePath, number>;
}

/** Comparing each parent with all earlier ones would make a long list quadratic. */
const MAX_SHARED_RUNS = 8;

/** By `info.variableValues`, of which each execution has its own. */
const groupsByExecution = new WeakMap<object, Map<string, Group>>();

export function isSharable({ identity, inputs }: TrackedCall): boolean {
  return identity!.queryArgs !== undefined && Boolean(inputs.info.variableValues);
}

/**
 * Within a query, calls with equal parents share one run, and each other parent gets its own. A call
 * that is not enforced shares no run, but gets the same key.
 */
export function oncePerQuery(call: TrackedCall, work: () => unknown): unknown {
  const { inputs } = call;
  const { key, queryArgs } = call.identity!;
  const execution = inputs.info.variableValues;

  const groups = groupsByExecution.get(execution) ?? new Map<string, Group>();
  groupsByExecution.set(execution, groups);
  const name = `${key} ${queryArgs}`;
  const known = groups.get(name);
  if (known) return join(known, call, work);

  const numbers = new Map([[inputs.info.path, 1]]);
  const { mode } = call;
  const firstClaim = mode === "off" ? undefined : askForLock(call);
  const group: Group = { mode, firstClaim, runs: [], numbers };
  groups.set(name, group);
  return startRun(group, inputs, () =>
    andThen(firstClaim, (it) =>
      it ? follow(it, call, work) : runAndRelease(call, undefined, work),
    ),
  );
}

function join(group: Group, call: TrackedCall, work: () => unknown): unknown {
  const [inputs, identity, identifier] = [call.inputs, call.identity!, call.guard.identifier!];
  const { path } = inputs.info;
  const run = () => claimUnlessOff(call, work);
  const takeKeyAt = (place: ResponsePath) => {
    const number = group.numbers.get(place)!;
    if (number > 1) identifier.setApart(inputs, identity, number);
  };

  // A wrapper that calls the resolver again at the same place wants a new run, under the same key.
  if (group.numbers.has(path)) {
    takeKeyAt(path);
    return startRun(group, inputs, run);
  }
  for (const earlier of group.runs) {
    const isSame = identifier.haveSameParent(earlier.inputs, inputs);
    if (isSame === undefined) return run();
    if (!isSame) continue;
    if (call.mode === "enforce") return earlier.repeat();
    // It is no duplicate of the earlier call, so it must not ask for that one's lock.
    takeKeyAt(earlier.inputs.info.path);
    return runAndRelease(call, undefined, work);
  }

  group.numbers.set(path, group.numbers.size + 1);
  takeKeyAt(path);
  // If the first parent's call is refused, this request is a duplicate. It must not take the other
  // locks, which the request that it duplicates may be about to ask for.
  const isStopped = ({ state }: Claim) =>
    state === "locked" || (state === "recorded" && !identity.replay);
  // Under another mode, the first call has waited where this one would not, or the other way round.
  const firstClaim = call.mode === group.mode ? group.firstClaim : undefined;
  const afterFirst = (first: Claim | undefined) => {
    if (first && isStopped(first)) return follow(first, call, work);
    // An observed call has now waited for the store's failure once, and must not do so again.
    const hasFailed = call.isObserved && first && "cause" in first;
    return hasFailed ? follow({ state: "failed", cause: first.cause }, call, work) : run();
  };
  return startRun(group, inputs, () => andThen(firstClaim, afterFirst));
}

function startRun({ runs }: Group, inputs: DebounceCall, run: () => unknown): unknown {
  const repeat = remember(run);
  const earlier = runs.find((it) => it.inputs.info.path === inputs.info.path);
  if (earlier) Object.assign(earlier, { inputs, repeat });
  else if (runs.length < MAX_SHARED_RUNS) runs.push({ inputs, repeat });
  return repeat();
}

function remember(run: () => unknown): () => unknown {
  try {
    const result = run();
    return () => result;
  } catch (error) {
    return () => rethrow(error);
  }
}
