// A query can reach one field of one object by several ways. Those calls are not each other's
// duplicates: the first takes the lock, and the others share a run or have their own.
import { print, type ResponsePath, type SelectionSetNode } from "graphql";
import { LOCKED } from "../stores/lock-store.js";
import { entryOf } from "../support/maps.js";
import { andFinally, andThen, rethrow } from "../support/maybe-async.js";
import type { Call } from "./call.js";
import { claimAndRun } from "./claim.js";
import { duplicateError } from "./duplicate-error.js";
import { refuse } from "./duplicate.js";
import { runAndRelease } from "./run.js";

/** The calls of one query that have the same key and arguments. */
interface Group {
  first: Call;
  /** Undefined once the first call has begun its work or has its answer. */
  undecided: Promise<void> | undefined;
  paths: Set<ResponsePath>;
  /** By selection, and then by the parent or its hash. Each returns or throws what its run did. */
  runs: Map<string, Map<unknown, () => unknown>>;
}

/** By `info.variableValues`, of which each execution has its own. */
const groupsByExecution = new WeakMap<object, Map<string, Group>>();
const printed = new WeakMap<SelectionSetNode, string>();

export function oncePerQuery(call: Call, work: () => unknown): unknown {
  const { path, variableValues } = call.inputs.info;
  const { key, query } = call.identity!;
  const groups = entryOf(groupsByExecution, variableValues, () => new Map<string, Group>());
  const name = `${key} ${query!.args}`;
  const known = groups.get(name);
  // A wrapper that calls the resolver again at the same place wants a new run.
  if (known && known.first.inputs.info.path !== path) return join(known, call, work);

  const group: Group = { first: call, undecided: undefined, paths: new Set(), runs: new Map() };
  groups.set(name, group);
  let decide: () => void;
  group.undecided = new Promise(
    (resolve) => (decide = () => resolve((group.undecided = undefined))),
  );
  const decideAndWork = () => (decide(), work());
  return share(group, call, () => andFinally(() => claimAndRun(call, decideAndWork), decide));
}

function join(group: Group, call: Call, work: () => unknown): unknown {
  const run = () => runAndRelease(call, undefined, work);
  if (call.mode !== "enforce") return run();
  const { first } = group;
  const runUnlessRefused = () =>
    first.isAdmitted ? run() : refuse(first.refusal ?? duplicateError(LOCKED), call);
  return share(group, call, () => andThen(group.undecided, runUnlessRefused));
}

function share({ runs, paths }: Group, call: Call, run: () => unknown): unknown {
  const { info } = call.inputs;
  const selection = info.fieldNodes
    .map(({ selectionSet: it }) => it && entryOf(printed, it, () => print(it)))
    .join();
  const byParent = entryOf(runs, selection, () => new Map<unknown, () => unknown>());
  const parent: unknown = call.identity!.query!.parent ?? call.inputs.source;
  if (paths.has(info.path)) byParent.delete(parent);
  paths.add(info.path);
  return entryOf(byParent, parent, () => remember(run))();
}

function remember(run: () => unknown): () => unknown {
  try {
    const result = run();
    return () => result;
  } catch (error) {
    return () => rethrow(error);
  }
}
