import { types } from "node:util";
import { andThen, isThenable } from "../maybe-async.js";
import type { MaybePromise } from "../maybe-async.js";

export interface Outcome {
  /** What GraphQL gets. */
  value: unknown;
  /** The same with values in place of promises, for the record. */
  data: unknown;
  /** A list is "partial" if some of its items failed and some did not. */
  status: "success" | "partial" | "failure";
}

/** Waits for the work in a list result, as deep as the field's type has lists. */
export function outcomeOf(value: unknown, listDepth: number): MaybePromise<Outcome> {
  if (listDepth > 0 && typeof value === "object" && value !== null) {
    if (Symbol.iterator in value) return outcomeOfList(value as Iterable<unknown>, listDepth);
    if (Symbol.asyncIterator in value) {
      return collect(value as AsyncIterable<unknown>).then((list) =>
        outcomeOfList(list, listDepth),
      );
    }
  }
  return { value, data: value, status: value instanceof Error ? "failure" : "success" };
}

function outcomeOfList(list: Iterable<unknown>, listDepth: number): MaybePromise<Outcome> {
  const items = Array.from(list);
  const pending = items.map((item) => outcomeOfItem(item, listDepth - 1));
  const all = pending.some(isThenable)
    ? Promise.all(pending.map(async (outcome) => outcome))
    : (pending as Outcome[]);
  return andThen(all, (outcomes) => {
    // Any other iterable may be used up, or may do its work again when it is read again.
    const isReusable = Array.isArray(list) || types.isSet(list);
    const isUnchanged = isReusable && outcomes.every(({ value }, i) => value === items[i]);
    const status = outcomes[0]?.status ?? "success";
    return {
      value: isUnchanged ? list : outcomes.map(({ value }) => value),
      data: outcomes.map(({ data }) => data),
      status: outcomes.every((outcome) => outcome.status === status) ? status : "partial",
    };
  });
}

/**
 * A thenable goes on as a native promise. A lazy one, such as a query builder, would run again if
 * GraphQL awaited it, and a plain value beside a rejected promise can make GraphQL drop the rejection.
 */
function outcomeOfItem(item: unknown, listDepth: number): MaybePromise<Outcome> {
  if (!isThenable(item)) return outcomeOf(item, listDepth);
  const outcome = Promise.resolve(item).then((value) => outcomeOf(value, listDepth));
  const value = outcome.then((settled) => settled.value);
  return value.then(
    async () => ({ ...(await outcome), value }),
    () => ({ value, data: undefined, status: "failure" }),
  );
}

async function collect(source: AsyncIterable<unknown>): Promise<unknown[]> {
  const items = [];
  for await (const item of source) items.push(item);
  return items;
}
