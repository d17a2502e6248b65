// A query can reach one field of one object by several ways. Those calls are not each other's duplicates.
import type { ResponsePath } from "graphql";
import type { Call } from "../guard/call.js";
import { askForLock, claimAndRun, follow } from "../guard/life.js";
import type { Claim } from "../locks/lease.js";
import type { DebounceCall } from "../model/types.js";
import { andThen, rethrow, type MaybePromise } from "../support/maybe-async.js";

interface Run {
  inputs: DebounceCall;
  /** Returns or throws what the run did. */
  repeat(): unknown;
}

/** The calls of one query that have the same key and arguments. */
interface Group {
  firstClaim: MaybePromise<Claim>;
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

export function isSharable({ identity, inputs }: Call): boolean {
  return identity!.queryArgs !== undefined && Boolean(inputs.info.variableValues);
}

/** Within a query, calls with equal parents share one run, and each other parent gets its own. */
export function oncePerQuery(call: Call, work: () => unknown): unknown {
  const { inputs } = call;
  const { key, queryArgs } = call.identity!;
  const execution = inputs.info.variableValues;

  const groups = groupsByExecution.get(execution) ?? new Map<string, Group>();
  groupsByExecution.set(execution, groups);
  const name = `${key} ${queryArgs}`;
  const known = groups.get(name);
  if (known) return join(known, call, work);

  const numbers = new Map([[inputs.info.path, 1]]);
  const group: Group = { firstClaim: askForLock(call), runs: [], numbers };
  groups.set(name, group);
  return startRun(group, inputs, () =>
    andThen(group.firstClaim, (claim) => follow(claim, call, work)),
  );
}

function join(group: Group, call: Call, work: () => unknown): unknown {
  const [inputs, identity, identifier] = [call.inputs, call.identity!, call.guard.identifier!];
  const { path } = inputs.info;
  const run = () => claimAndRun(call, work);

  // A wrapper that calls the resolver again at the same place wants a new run, under the same key.
  const earlierNumber = group.numbers.get(path);
  if (earlierNumber) {
    if (earlierNumber > 1) identifier.setApart(inputs, identity, earlierNumber);
    return startRun(group, inputs, run);
  }
  for (const earlier of group.runs) {
    const isSame = identifier.haveSameParent(earlier.inputs, inputs);
    if (isSame) return earlier.repeat();
    if (isSame === undefined) return run();
  }

  group.numbers.set(path, group.numbers.size + 1);
  identifier.setApart(inputs, identity, group.numbers.size);
  // If the first parent's call is refused, this request is a duplicate. It must not take the other
  // locks, which the request that it duplicates may be about to ask for.
  const isStopped = ({ state }: Claim) =>
    state === "locked" || (state === "recorded" && !identity.replay);
  return startRun(group, inputs, () =>
    andThen(group.firstClaim, (first) => (isStopped(first) ? follow(first, call, work) : run())),
  );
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
