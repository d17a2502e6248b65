import type { GraphQLResolveInfo } from "graphql";
import type { MaybePromise } from "../support/maybe-async.js";
import type { SpelledOut } from "../support/spelled-out.js";
import type { Classes } from "./classes.js";
import type { DebounceError, DebounceErrorCode, DuplicateDetails } from "./errors.js";

/* eslint-disable @typescript-eslint/no-explicit-any -- as in graphql-js, only the schema knows these types */

/** The arguments of one use of `@debounce`, as an entry of the `fields` option gives them. */
export interface DebounceArguments {
  /** A name for the operation. It is part of the lock's key. */
  prefix: string;
  /** Where the lock is kept: "REDIS" (the default), "LOCAL", or a name in `stores`. */
  lock?: string | undefined;
  /** The arguments that tell one operation from another: names, dotted paths, or "*" for all. */
  keyArgs?: string | readonly string[] | undefined;
  /** How many milliseconds after a success duplicates are still stopped. Default 0. */
  windowMs?: number | undefined;
  /** Whether a duplicate gets the first call's result. Needs a `windowMs` of 1000 or more. */
  replay?: boolean | undefined;
  /** Whether a call with no idempotency key fails. Needs `replay`, and cannot stand beside `keyArgs`. */
  requireKey?: boolean | undefined;
  /** The arguments that are never compared or hashed, such as a captcha token: names or dotted paths. */
  ignoreArgs?: string | readonly string[] | undefined;
  /** What to do with a call of this field while the store fails. Default: the option of that name. */
  onStoreError?: "reject" | "local" | "allow" | undefined;
  /**
   * The arguments that name the object which a call works on: names or dotted paths. Calls for one
   * object run one at a time, for all users and on all fields with this prefix.
   */
  lockOn?: string | readonly string[] | undefined;
  /** What to do with a call of this field that has no user. Default: the option of that name. */
  anonymous?: "arguments" | "reject" | "allow" | undefined;
}

/** The arguments of one resolver call. */
export interface DebounceCall<TContext = any> {
  /** The parent object. */
  source: any;
  /** The field's arguments. */
  args: Record<string, any>;
  /** The request's context. */
  context: TContext;
  /** What graphql tells a resolver about its place in the request. */
  info: GraphQLResolveInfo;
}

/** Stores something else in place of one field's result, such as its id. Either method may be async. */
export interface DebounceCodec<TContext = any> {
  /**
   * Gives what to store. The first caller's answer waits for it. It is not asked for null or undefined.
   * If it throws or returns nothing, duplicates are refused.
   */
  encode(result: any): unknown;
  /** Gives the result to replay. If it throws or returns nothing, this duplicate is refused. */
  decode(stored: any, call: DebounceCall<TContext>): unknown;
}

export type EventDetails =
  | { type: "acquired" | "replayed"; durationMs: number }
  | { type: "released"; durationMs: number; outcome: "success" | "failure" }
  | { type: "duplicate"; durationMs: number; reason: DuplicateDetails["reason"]; observed?: true }
  | { type: "lost"; durationMs: number; cause: Error }
  | { type: "storeError"; cause: unknown }
  | {
      type: "rejected";
      durationMs: number;
      cause: unknown;
      code?: DebounceErrorCode;
      observed?: true;
    };

/**
 * What `onEvent` hears. Each "acquired" is followed by one "released" or one "lost", whose
 * `durationMs` is how long the lock was held. Elsewhere it is the time since the call began.
 * "rejected" is for any other error of the guard, such as a missing idempotency key. It and
 * "duplicate" have `observed` if the mode has let the call run.
 */
export type DebounceEvent<TContext = any> = EventDetails & SpelledOut<EventOrigin<TContext>>;

interface EventOrigin<TContext> {
  /** Such as "Mutation.pay". */
  field: string;
  /** The directive's `prefix`. */
  prefix: string;
  /** The directive's `lock`, such as "REDIS". */
  lock: string;
  /**
   * The lock's key, which is also the key of `commitOnce`'s row. It holds the user's id. A call that
   * is rejected before it has a key lacks it.
   */
  key?: string;
  /** The request's context. */
  context: TContext;
}

/** A string, number or bigint, an id object such as an ObjectId, an object with an id, or a list. */
export type UserId = string | number | bigint | object | null | undefined;

/** Whether the guard stops duplicates, lets them run and reports them, or does neither. */
export type DebounceMode = "enforce" | "observe" | "off";
export const MODES: unknown[] = ["enforce", "observe", "off"] satisfies DebounceMode[];

/** The options that decide what happens to a call. */
export interface CallOptions<TContext = any> {
  /**
   * "enforce" (the default) stops duplicates. "observe" takes locks and leaves records, but lets a
   * duplicate run and emits its event with `observed: true`. "off" does not ask the store. In each,
   * the check of the user and `commitOnce` still apply.
   *
   * A function is asked once per call, with a name such as "Mutation.pay". It has no deadline. If it
   * throws or answers no mode, the call is enforced.
   */
  mode?:
    | DebounceMode
    | ((field: string, call: DebounceCall<TContext>) => MaybePromise<DebounceMode | undefined>)
    | undefined;
  /**
   * The caller's id, or a list such as `[orgId, userId]` in which no item is missing. Default:
   * `context.user`, whose `id` or `sub` is found without this option. If it throws, the call fails
   * with that error.
   */
  getUser?: (context: TContext) => MaybePromise<UserId>;
  /**
   * What to do with a call that has no user. "arguments" tells such callers apart by their arguments,
   * "reject" fails the call, and "allow" runs it unguarded. Default: "arguments" with a warning, but a
   * field with a window fails such a call unless it has an idempotency key. A field's directive can
   * override this.
   */
  anonymous?: "arguments" | "reject" | "allow";
  /**
   * Asked on `replay` fields only. Default: `context.idempotencyKey`, else the argument
   * `idempotencyKey`, else `input.idempotencyKey`. If it throws, an enforced call fails with that error.
   */
  getIdempotencyKey?: (call: DebounceCall<TContext>) => MaybePromise<string | null | undefined>;
  /**
   * Answers a duplicate that would get `DUPLICATE_OPERATION`: what it returns or throws becomes
   * that call's result. It is not called for a replay. Default: throws `error`.
   */
  onDuplicate?: (error: DebounceError, call: DebounceCall<TContext>) => unknown;
  /**
   * Return true if a result is a failure, such as a decline. The guard then keeps no record, and the
   * user can try again. It is asked about the result of every guarded field and of `commitOnce`'s work,
   * unless that is null or undefined. So return true only for what you know to be a failure. An empty
   * list counts as false. If it throws, the call counts as a success. Default: true for a result like
   * `{ order: null, userErrors: [error] }`, and for a `__typename` like "PaymentError" with no `id`.
   */
  isFailure?: (result: any, call: DebounceCall<TContext>) => MaybePromise<boolean | undefined>;
  /** Takes the lock only when the resolver calls `runDebounced`, after authentication inside it. */
  manual?: boolean;
  /**
   * What to do with a call while the store fails. "reject" (the default) fails it, "local" guards it
   * within this process only, and "allow" runs it unguarded. A field's directive can override this.
   */
  onStoreError?: "reject" | "local" | "allow";
  /** For metrics and logs. If it throws or rejects, the call is unaffected. */
  onEvent?: (event: DebounceEvent<TContext>) => unknown;
  /** How long a duplicate on a `replay` field waits for the first call. Default 10,000. */
  waitMs?: number;
  /** The first part of every key. Default "debounce". */
  namespace?: string;
}

export interface Timing {
  /** How long a lock outlives a dead holder. It is renewed while the resolver runs. Default 10,000. */
  leaseMs: number;
  /** A resolver still running after this long loses its lock. Default one hour. */
  maxHoldMs: number;
  /** The deadline of each store operation. Default 1,000. */
  storeTimeoutMs: number;
}

export type Policy = CallOptions &
  Required<Pick<CallOptions, "onStoreError" | "waitMs" | "namespace">> &
  Timing & { classes: Classes };
