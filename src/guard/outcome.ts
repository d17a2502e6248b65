import { andThen, isThenable } from "../maybe-async.js";
import type { MaybePromise } from "../maybe-async.js";

export interface Outcome {
  value: unknown;
  /** The value is an Error, or a list with an item that failed. */
  hasFailed: boolean;
}

/**
 * Waits for the promises in a list result, as deep as the field's type has lists. Their values take
 * their place, because a lazy thenable such as a query builder would run again if GraphQL awaited it.
 */
export function outcomeOf(value: unknown, listDepth: number): MaybePromise<Outcome> {
  if (
    listDepth === 0 ||
    typeof value !== "object" ||
    value === null ||
    !(Symbol.iterator in value)
  ) {
    return { value, hasFailed: value instanceof Error };
  }
  const items = Array.from(value as Iterable<unknown>);
  const outcomes = items.map((item) => outcomeOfItem(item, listDepth - 1));
  const all = outcomes.some(isThenable)
    ? Promise.all(outcomes.map(async (outcome) => outcome))
    : (outcomes as Outcome[]);
  return andThen(all, (settled) => {
    // Reading an iterator uses it up, so its items stand in for it.
    const isUnchanged = !("next" in value) && settled.every((item, i) => item.value === items[i]);
    return {
      value: isUnchanged ? value : settled.map((item) => item.value),
      hasFailed: settled.some((item) => item.hasFailed),
    };
  });
}

function outcomeOfItem(item: unknown, listDepth: number): MaybePromise<Outcome> {
  if (!isThenable(item)) return outcomeOf(item, listDepth);
  const promise = Promise.resolve(item);
  return promise.then(
    (value) => outcomeOf(value, listDepth),
    () => ({ value: promise, hasFailed: true }),
  );
}
