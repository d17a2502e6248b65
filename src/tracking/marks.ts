// How `commitOnce`, `runDebounced` and `getDebounceSignal` get from an `info` to its call. A resolver
// may lend its one `info` to many guarded ones, so each of those gets a copy that leads to it alone.
import type { GraphQLResolveInfo } from "graphql";
import { extensionOf, type Field } from "../model/field.js";
import { warnOnce } from "../warnings/warn.js";
import { yieldsToOuterGuard } from "./delegation.js";
import { enclosingCalls, enclosingRunOf, isInLender, isInside, noteLender } from "./enclosing.js";
import { CALL, type TrackedGuard } from "./shared-call.js";
import { callOf, type TrackedCall } from "./tracked-call.js";

/** True on an original that has its first borrower's mark. Like that mark, it survives a spread. */
const IS_LENT = Symbol.for("graphql-debounce-directive.isLent");

const isLent = (info: GraphQLResolveInfo) => Reflect.get(info, IS_LENT) === true;

/**
 * Marks the `info` that the resolver gets with `owner`. The resolver gets a copy if the `info` is
 * borrowed from another field, or has a mark that must stay. The first borrower marks the original
 * too, for code that has lost its async context.
 *
 * Answers true if the work must also run in the call's async context. That is how code finds the call
 * if it has the original `info` in place of the copy.
 */
export function markInfo(call: TrackedCall, owner = call): boolean {
  const { inputs, guard } = call;
  const { info } = inputs;
  const earlier = callOf(info);
  const isBorrower = earlier ? isLent(info) : isBorrowed(guard.field, info);
  if (!earlier || mayReplace(earlier, call)) {
    owner.mark(info);
    if (!isBorrower) return false;
    Reflect.set(info, IS_LENT, true);
  }
  call.copiedInfo = info;
  owner.mark((inputs.info = copyOf(info)));
  return isBorrower || guard.field.windowMs > 0;
}

/** Whether graphql made this `info` for another field. A test may pass only a part of one. */
function isBorrowed(field: Field, { parentType, fieldName }: Partial<GraphQLResolveInfo>): boolean {
  if (!parentType || (fieldName === field.fieldName && parentType.name === field.typeName)) {
    return false;
  }
  // A later transform may have renamed the field.
  const extensions = parentType.getFields?.()[fieldName!]?.extensions;
  return extensions?.[extensionOf(field.directiveName)] !== field.name;
}

function mayReplace(earlier: TrackedCall, call: TrackedCall): boolean {
  const { guard, identity, origin } = call;
  if (origin) return true;
  // A wrapper may try the same operation again.
  if (earlier.stage === "over") {
    return identity !== undefined && earlier.identity?.key === identity.key;
  }
  const [field, other] = [guard.field, earlier.guard.field];
  const isSecondDirective =
    other.name === field.name && other.directiveName !== field.directiveName;
  return isSecondDirective && !earlier.find((it) => it.guard === guard);
}

function copyOf(info: GraphQLResolveInfo): GraphQLResolveInfo {
  const blank = { writable: true, enumerable: true, configurable: true };
  const properties = { ...Object.getOwnPropertyDescriptors(info), [CALL]: blank, [IS_LENT]: blank };
  return Object.create(Object.getPrototypeOf(info) as object, properties) as GraphQLResolveInfo;
}

/** If an unguarded resolver is lending its `info` for the first time, enters its async context. */
export function enterLenderOf(field: Field, info: GraphQLResolveInfo): void {
  if (!callOf(info) && isBorrowed(field, info)) noteLender(info.path);
}

/** The call whose work makes a new call with this `info`, such as that of an outer guard. */
export function outerCallOf(
  guard: TrackedGuard,
  info: GraphQLResolveInfo,
): TrackedCall | undefined {
  const marked = callOf(info);
  const outer = marked && callAround(marked, guard, info);
  return outer && (enclosingRunOf(outer) ?? outer);
}

/**
 * `marked` is the call that has marked `info`. The first exit that fits gives the answer.
 *
 * | Exit | The program that it serves                                        | The answer         |
 * | ---- | ----------------------------------------------------------------- | ------------------ |
 * | 1    | A call with a window passes on its own `info`, even on a pooled   | That call          |
 * |      | connection that has a sibling's async context                     |                    |
 * | 2    | A running call got a copy, but passes on the original, as in      | That running call  |
 * |      | `context.info`                                                    |                    |
 * | 3    | Any other call passes on its own `info`, or the first borrower    | `marked`           |
 * |      | passes on the lender's from within its own async context          |                    |
 * | 4    | An unguarded lender makes its next call, after the first one has  | The call around    |
 * |      | ended or in its own async context                                 | the lender, if any |
 * | 5    | The first borrower passes on the lender's `info` behind a queue.  | The first borrower |
 * |      | A sibling that lacks the lender's async context looks the same.   | (a guess)          |
 */
function callAround(
  marked: TrackedCall,
  guard: TrackedGuard,
  info: GraphQLResolveInfo,
): TrackedCall | undefined {
  if (!isLent(info) && marked.guard.field.windowMs > 0) return marked; // 1
  const copy = copyInUse(marked, info);
  if (copy) return callOf(copy); // 2
  if (!isLent(info) || isInside(marked)) return marked; // 3
  if (marked.stage === "over" || isInLender(info.path)) return marked.outer; // 4
  const guess = callOf(marked.inputs.info);
  suspectSibling(guard, marked.guard.field, guess);
  return guess; // 5
}

/** Warns if a wrong guess would cost the call its lock, or have it commit under the key of `other`. */
function suspectSibling(guard: TrackedGuard, other: Field, guess: TrackedCall | undefined): void {
  const { field } = guard;
  const losesLock = yieldsToOuterGuard(guard, guess) === true;
  const mayUseItsKey = field.windowMs === 0 && other.windowMs > 0;
  if (losesLock || mayUseItsKey) warnOnce(field, "DEBOUNCE_W_MAYBE_SIBLING", other.name, losesLock);
}

/**
 * The `info` that the running code's resolver was given. That differs from this one if the resolver got
 * a copy, and has reached for the original, as through its context.
 */
export function ownInfo(info: GraphQLResolveInfo): GraphQLResolveInfo {
  const marked = callOf(info);
  if (!marked) return info;
  return copyInUse(marked, info) ?? (isLent(info) ? marked.inputs.info : info);
}

/** The `info` of the innermost running call that has come from this one by copying. */
function copyInUse(marked: TrackedCall, info: GraphQLResolveInfo): GraphQLResolveInfo | undefined {
  const hasCopy = (call: TrackedCall) => call.copiedInfo === info && yieldsTo(marked, call, info);
  return enclosingCalls().find((it) => it.find(hasCopy))?.inputs.info;
}

/**
 * Whether code that runs inside `call` means that call, even if its `info` leads to `marked`. That is
 * so if `marked` is only the first borrower, has lent its own `info` to another field, or has ended.
 * Any other call keeps its `info`, since a pooled connection may give its code the context of `call`.
 */
function yieldsTo(marked: TrackedCall, call: TrackedCall, info: GraphQLResolveInfo): boolean {
  const { field } = marked.guard;
  const isLender = field.name !== call.guard.field.name && !isBorrowed(field, info);
  return isLent(info) || isLender || !marked.find(({ stage }) => stage !== "over");
}

/** The call that a resolver means when it passes its `info`. */
export function currentCall(info: GraphQLResolveInfo): TrackedCall | undefined {
  const marked = callOf(ownInfo(info));
  return marked && (enclosingRunOf(marked) ?? marked);
}
