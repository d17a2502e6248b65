import { types } from "node:util";
import { andThen, attempt, isThenable, type MaybePromise } from "../support/maybe-async.js";
import { forEach, isIterable, type Limit } from "./lists.js";

export interface Outcome {
  /** What GraphQL gets. */
  value: unknown;
  /** The same with values in place of promises, for the record. */
  data: unknown;
  /** A list is "partial" if some of its items failed and some did not. */
  status: "success" | "partial" | "failure";
}

/** Waits for the work in a list result, as deep as the field's type has lists. */
export function outcomeOf(value: unknown, listDepth: number, limit: Limit): MaybePromise<Outcome> {
  if (listDepth === 0 || !isIterable(value)) {
    return { value, data: value, status: value instanceof Error ? "failure" : "success" };
  }
  const items: unknown[] = [];
  const pending: MaybePromise<Outcome>[] = [];
  const take = (item: unknown) => {
    items.push(item);
    pending.push(outcomeOfItem(item, listDepth - 1, limit));
  };
  return attempt(
    () => forEach(value, take, limit),
    () => andThen(all(pending), (outcomes) => finishedList(value, items, outcomes)),
    (error) => andThen(all(pending), (outcomes) => brokenList(error, outcomes)),
  );
}

function finishedList(list: object, items: unknown[], outcomes: Outcome[]): Outcome {
  // Any other iterable may be used up, or may do its work again when it is read again.
  const isReusable = Array.isArray(list) || types.isSet(list) || types.isMap(list);
  const isUnchanged = isReusable && outcomes.every((item, i) => item.value === items[i]);
  const status = outcomes[0]?.status ?? "success";
  return {
    value: isUnchanged ? list : outcomes.map((item) => item.value),
    data: outcomes.map((item) => item.data),
    status: outcomes.every((item) => item.status === status) ? status : "partial",
  };
}

/** What a generator started before it threw is still work. GraphQL meets the error where it would have. */
function brokenList(error: unknown, started: Outcome[]): Outcome {
  return {
    value: {
      [Symbol.iterator]() {
        throw error;
      },
    },
    data: undefined,
    status: started.every((item) => item.status === "failure") ? "failure" : "partial",
  };
}

/**
 * A thenable goes on as a native promise. A lazy one, such as a query builder, would run again if
 * GraphQL awaited it, and a plain value beside a rejected promise can make GraphQL drop the rejection.
 */
function outcomeOfItem(item: unknown, listDepth: number, limit: Limit): MaybePromise<Outcome> {
  if (!isThenable(item)) return outcomeOf(item, listDepth, limit);
  const outcome = Promise.resolve(item).then((value) => outcomeOf(value, listDepth, limit));
  const value = outcome.then((settled) => settled.value);
  return value.then(
    async () => ({ ...(await outcome), value }),
    () => ({ value, data: undefined, status: "failure" }),
  );
}

function all(pending: MaybePromise<Outcome>[]): MaybePromise<Outcome[]> {
  return pending.some(isThenable)
    ? Promise.all(pending.map(async (outcome) => outcome))
    : (pending as Outcome[]);
}
