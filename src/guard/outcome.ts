import { types } from "node:util";
import type { GraphQLResolveInfo } from "graphql";
import type { Classes } from "../model/classes.js";
import {
  all,
  andThen,
  attempt,
  isThenable,
  orElse,
  type MaybePromise,
} from "../support/maybe-async.js";
import { isPlainObject } from "../support/values.js";
import { forEach, isIterable, type Limit } from "./lists.js";
import { promisedNames } from "./promised.js";

type Terms = Limit & { info: GraphQLResolveInfo; classes: Classes };

export interface Outcome {
  /** What GraphQL gets. */
  value: unknown;
  /** The same with values in place of promises, for the record. */
  data: unknown;
  /** "partial" if a promise in the result rejected, or if some but not all items of a list failed. */
  status: "success" | "partial" | "failure";
}

/** Waits for the work in a result, as deep as the field's type has lists. */
export function outcomeOf(value: unknown, listDepth: number, terms: Terms): MaybePromise<Outcome> {
  if (listDepth === 0 || !isIterable(value)) return outcomeOfObject(value, terms);
  const items: unknown[] = [];
  const pending: MaybePromise<Outcome>[] = [];
  const take = (item: unknown) => {
    items.push(item);
    pending.push(outcomeOfItem(item, listDepth - 1, terms));
  };
  return attempt(
    () => forEach(value, take, terms),
    () => andThen(all(pending), (outcomes) => finishedList(value, items, outcomes)),
    (error) => andThen(all(pending), (outcomes) => brokenList(error, outcomes)),
  );
}

function outcomeOfObject(value: unknown, { info, classes }: Terms): MaybePromise<Outcome> {
  if (value instanceof Error) return { value, data: value, status: "failure" };
  const names = orElse((it) => promisedNames(it, info), value, []);
  if (names.length === 0) return { value, data: value, status: "success" };
  const result = value as Record<string, unknown>;
  return Promise.allSettled(names.map((name) => result[name])).then((ends) => {
    const prototype = Object.getPrototypeOf(result) as object | null;
    const properties = Object.getOwnPropertyDescriptors(result);
    for (const [index, end] of ends.entries()) {
      // A failed read and a failed write look alike, so the call may have done its work.
      if (end.status === "rejected") return { value, data: undefined, status: "partial" };
      properties[names[index]!]!.value = end.value;
    }
    // A copy of any other instance may lack its private fields.
    const canCopy =
      isPlainObject(result) || (classes.has(prototype) && !classes.get(prototype)!.coding);
    const data: unknown = canCopy ? Object.create(prototype, properties) : value;
    return { value, data, status: "success" };
  });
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

/**
 * For a list that threw while it was read. Its earlier items may have succeeded, which makes it
 * "partial". GraphQL gets a list that throws the same error when it is read.
 */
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
 * If an item is a thenable, GraphQL gets a native promise in its place. The thenable itself will not do,
 * since a query builder runs again when it is awaited again. Nor will its value: if a plain item fails
 * at once, GraphQL stops listening to the promises beside it, and their rejections go unhandled.
 */
function outcomeOfItem(item: unknown, listDepth: number, terms: Terms): MaybePromise<Outcome> {
  if (!isThenable(item)) return outcomeOf(item, listDepth, terms);
  const outcome = Promise.resolve(item).then((value) => outcomeOf(value, listDepth, terms));
  const value = outcome.then((settled) => settled.value);
  return value.then(
    async () => ({ ...(await outcome), value }),
    () => ({ value, data: undefined, status: "failure" }),
  );
}
