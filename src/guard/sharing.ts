import type { Identity } from "../identity/identify.js";
import type { DebounceCall } from "../model/types.js";
import { rethrow } from "../support/maybe-async.js";
import type { Call } from "./call.js";

interface Run {
  inputs: DebounceCall;
  /** Returns or throws what the run did. */
  repeat(): unknown;
}

/** By `info.variableValues`, of which each execution has its own. */
const queries = new WeakMap<object, Map<string, Run>>();

/** A query can reach one field of one object by several ways. Those are one call, not duplicates. */
export function oncePerQuery(call: Call, identity: Identity, run: () => unknown): unknown {
  const { inputs, guard } = call;
  const execution = inputs.info.variableValues;
  if (identity.queryArgs === undefined || !execution) return run();

  const runs = queries.get(execution) ?? new Map<string, Run>();
  queries.set(execution, runs);
  const name = `${identity.key} ${identity.queryArgs}`;
  const first = runs.get(name);
  // A wrapper that calls the resolver again at the same place wants a new run.
  if (first && first.inputs.info.path !== inputs.info.path) {
    if (guard.identifier!.haveSameParent(first.inputs, inputs)) return first.repeat();
    // A record names its parent by id alone, so a replay would bring the other parent's result.
    if (identity.replay?.parent === undefined) identity.replay = undefined;
    return run();
  }
  const repeat = remember(run);
  runs.set(name, { inputs, repeat });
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
