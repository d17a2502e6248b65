// How code finds its call. Each guarded resolver gets its own copy of `info`, so an `info` leads to
// one call whoever else borrows the original.
import type { GraphQLResolveInfo } from "graphql";
import { entryOf } from "../support/maps.js";
import { ignore } from "../support/maybe-async.js";
import { processWide } from "../support/process-wide.js";
import type { Call } from "./call.js";

type Info = GraphQLResolveInfo & { [CALL]?: Call };

const CALL: unique symbol = processWide("call", () => Symbol("debounce")) as never;

/** The calls that run on a borrowed `info`: by the call that it leads to, or else by its path. */
const borrowers = processWide("borrowers", () => new WeakMap<object, Set<Call>>());

export function infoFor(call: Call): GraphQLResolveInfo {
  // On Node 20, adding to a spread would cost seven times as much.
  const info: Info = Object.assign({}, call.inputs.info);
  info[CALL] = call;
  return info;
}

export function callOf(info: Info | undefined): Call | undefined {
  return info?.[CALL];
}

/** Notes that the call has borrowed its `info` from all around it. Answers with the way to undo that. */
export function borrow(call: Call): () => void {
  if (!call.outer && !call.guard.policy.manual) return ignore;
  const { path } = call.inputs.info;
  const lenders: object[] = call.guard.policy.manual && path ? [path] : [];
  for (let outer = call.outer; outer; outer = outer.outer) lenders.push(outer);
  const sets = lenders.map((lender) => entryOf(borrowers, lender, () => new Set()).add(call));
  return () => sets.forEach((set) => set.delete(call));
}

/** A call that has borrowed this `info`. Code that passes the `info` on may mean that call. */
export function borrowerOf(info: Info, test: (call: Call) => boolean): Call | undefined {
  for (const call of borrowers.get(callOf(info) ?? info.path) ?? []) if (test(call)) return call;
}

/**
 * Inside a guarded resolver, a signal that fires when its lock is lost. Undefined if the call has
 * taken no lock: on an unguarded field, under `manual` before `runDebounced`, or when `mode`,
 * `anonymous` or `onStoreError` has let it run without one.
 */
export function getDebounceSignal(info: GraphQLResolveInfo): AbortSignal | undefined {
  const call = callOf(info);
  // A call with no lock may use the signal of a call that runs around it.
  const holder = call?.current.lease ? call.current : call?.find((it) => it.lease && it.isRunning);
  return holder?.lease!.signal;
}
