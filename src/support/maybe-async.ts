// A call stays synchronous for as long as its store, hooks and resolver do. That keeps LOCAL locks
// cheap, and keeps a guarded synchronous field usable from `graphqlSync`.

export type MaybePromise<T> = T | PromiseLike<T>;

export function isThenable<T>(value: MaybePromise<T>): value is PromiseLike<T> {
  return typeof (value as PromiseLike<T> | null | undefined)?.then === "function";
}

export function andThen<T, R>(
  value: MaybePromise<T>,
  next: (value: T) => MaybePromise<R>,
): MaybePromise<R> {
  return isThenable(value) ? Promise.resolve(value).then(next) : next(value);
}

/** `onError` hears of a throw or a rejection from `run`, but not of one from `onValue`. */
export function attempt<T, R>(
  run: () => MaybePromise<T>,
  onValue: (value: T) => MaybePromise<R>,
  onError: (error: unknown) => MaybePromise<R>,
): MaybePromise<R> {
  let value;
  try {
    value = run();
    if (isThenable(value)) return Promise.resolve(value).then(onValue, onError);
  } catch (error) {
    return onError(error);
  }
  return onValue(value);
}

/** Calls `last` when `run` has ended in any way. It must not throw. */
export function andFinally<T>(run: () => MaybePromise<T>, last: () => void): MaybePromise<T> {
  let promise;
  try {
    const value = run();
    return isThenable(value) ? (promise = Promise.resolve(value)) : value;
  } finally {
    if (promise) promise.then(last, last);
    else last();
  }
}

export function all<T>(values: MaybePromise<T>[]): MaybePromise<T[]> {
  return values.some(isThenable) ? Promise.all(values as Promise<T>[]) : (values as T[]);
}

/** For a look at a value that is not ours, such as a proxy, where a throw must not change the outcome. */
export function orElse<T, R>(look: (value: T) => R, value: T, fallback: R): R {
  try {
    return look(value);
  } catch {
    return fallback;
  }
}

export function rethrow(error: unknown): never {
  throw error;
}

export function ignore(): void {}
