import { randomUUID } from "node:crypto";
import { DebounceError } from "../model/errors.js";
import type { Field } from "../model/field.js";
import type { DebounceCall, Policy } from "../model/types.js";
import { entryOf } from "../support/maps.js";
import { andThen, attempt, type MaybePromise } from "../support/maybe-async.js";
import { isPlainObject } from "../support/values.js";
import { warnOnce } from "../warnings/warn.js";
import { interpretedArguments } from "./compiled-arguments.js";
import { hashText } from "./digest.js";
import { Hasher } from "./hash.js";
import { idempotencyKeyOf } from "./idempotency-key.js";
import type { Fingerprint, Identity } from "./identity.js";
import { treeOf, type Ignored } from "./ignored-args.js";
import { ArgumentHasher } from "./key-args.js";
import { keyPart, userPart } from "./key.js";
import { listPosition, parentIdOf } from "./parent.js";
import { userIdOf } from "./user.js";

type Parts = { args: unknown; user: ReturnType<typeof userIdOf>; idempotencyKey?: string };

const STEPS_WORTH_KEEPING_FOR_REQUEST = 256;

/** Gives the calls of one field their identities. */
export class Identifier {
  readonly #beforeUser: string;
  readonly #afterUser: string;
  readonly #isKeyedByUserAlone: boolean;
  readonly #ignored: Ignored | undefined;
  /** By request, since aliases and lists can call the field many times with one large variable. */
  readonly #hashers = new WeakMap<object, { hasher: ArgumentHasher; call: DebounceCall }>();
  readonly #parentHashers = new WeakMap<object, Hasher>();

  constructor(
    private readonly field: Field,
    private readonly policy: Policy,
  ) {
    this.#beforeUser = `${keyPart(policy.namespace)}:${keyPart(field.prefix)}:`;
    this.#afterUser = `:${keyPart(field.name)}`;
    this.#isKeyedByUserAlone = field.isRoot && !field.replay && field.keyArgs.length === 0;
    if (field.ignoreArgs.length > 0) this.#ignored = treeOf(field.ignoreArgs);
  }

  /**
   * Answers undefined for a call that is to run unguarded. An error about the user is thrown, and one
   * about the input becomes the identity's `fault`.
   */
  identify(call: DebounceCall): MaybePromise<Identity | undefined> {
    const { getUser } = this.policy;
    const context = call.context as { user?: unknown } | undefined;
    if (!getUser) return this.#withUser(call, context?.user);
    return andThen(getUser(context), (user) => this.#withUser(call, user));
  }

  #withUser(call: DebounceCall, given: unknown): MaybePromise<Identity | undefined> {
    const { field, policy } = this;
    const user = userIdOf(given, policy.getUser !== undefined, field.name);
    if (user === undefined) {
      if (policy.anonymous === "allow") return undefined;
      if (policy.anonymous === "reject") throw new DebounceError("DEBOUNCE_NO_USER");
      if (!policy.anonymous) warnOnce(field, "DEBOUNCE_W_NO_USER");
    }
    const needsNoHash = user && this.#isKeyedByUserAlone && !isQuery(call);
    if (needsNoHash) return { key: this.#keyOf(userPart(user)) };
    return attempt<Identity, Identity>(
      () => this.#withInput(call, user),
      (identity) => identity,
      (error) => ({ key: this.#keyOf(user ? userPart(user) : "anon="), fault: { error } }),
    );
  }

  #withInput(call: DebounceCall, user: Parts["user"]): MaybePromise<Identity> {
    const { field, policy } = this;
    const args = interpretedArguments(call);
    const build = (idempotencyKey?: string) =>
      this.#withHasher(call, (hasher) => this.#build(call, hasher, { args, user, idempotencyKey }));
    if (!field.replay) return build();
    return andThen(idempotencyKeyOf(field, policy, call, args), build);
  }

  #build(call: DebounceCall, hasher: ArgumentHasher, parts: Parts): Identity {
    const { field } = this;
    const { user, idempotencyKey } = parts;
    const ignored = this.#ignored;
    const args = ignored ? hasher.without(ignored, parts.args) : parts.args;
    const { info } = call;
    const hasKey = idempotencyKey !== undefined;
    const keysOnAll = !hasKey && field.keyArgs.includes("*");
    const all = user === undefined || field.replay || keysOnAll ? hasher.hash(args) : undefined;
    const parentId = field.isRoot ? undefined : parentIdOf(call.source);

    // A guest is named by the hash of their arguments. If there is none, an idempotency key can still
    // identify their retry. With neither, the call gets a key that no other call has.
    const caller = user ? userPart(user) : `anon=${all ?? (hasKey ? "" : this.#unique())}`;
    let place = this.#keyOf(caller);
    if (parentId) place += `:id=${keyPart(parentId, (text) => hasher.hashText(text))}`;
    else if (!field.isRoot) place += listPosition(info.path);
    let key = place;
    let keyed;
    if (hasKey) key += `:key=${hashText(idempotencyKey)}`;
    else if (field.keyArgs.length > 0) {
      keyed = keysOnAll ? all : hasher.hashAt(field.keyArgs, args);
      key += `:args=${keyed ?? this.#unique()}`;
    }
    const query = isQuery(call) ? this.#queryOf(call, all ?? hasher.tryHash(args)) : undefined;
    const replay = field.replay && user ? this.#fingerprint(call, all, hasKey, hasher) : undefined;
    if (replay && parentId) replay.parentData = query?.parent;

    const canHideChange = field.replay ? replay && !field.requireKey : keyed && field.windowMs > 0;
    return {
      key,
      replay,
      query,
      subject: canHideChange ? place + (replay?.parent ?? "") : undefined,
    };
  }

  #keyOf(caller: string): string {
    return this.#beforeUser + caller + this.#afterUser;
  }

  #queryOf({ source, info }: DebounceCall, args: string | undefined): Identity["query"] {
    if (!args || !info.variableValues) return undefined;
    // A root type has no parent at the top of a query, and an empty one where a field leads back to it.
    const parent: unknown = source ?? {};
    if (typeof parent === "object" && !isPlainObject(parent!)) return { args, parent: undefined };
    const newHasher = () => new Hasher(this.policy.classes, { callsGetters: false });
    const hasher = entryOf(this.#parentHashers, info.variableValues, newHasher);
    return { args, parent: hasher.tryHash(parent) };
  }

  #fingerprint(
    { source }: DebounceCall,
    args: string | undefined,
    hasIdempotencyKey: boolean,
    hasher: ArgumentHasher,
  ): Fingerprint | undefined {
    const hasUnnamedParent = !this.field.isRoot && !parentIdOf(source);
    const parent = hasUnnamedParent ? hasher.tryHash(source) : undefined;
    if (args && (parent || !hasUnnamedParent)) {
      return { args, parent, parentData: undefined, hasIdempotencyKey };
    }
    warnOnce(
      this.field,
      args ? "DEBOUNCE_W_NO_REPLAY_FOR_PARENT" : "DEBOUNCE_W_NO_REPLAY_FOR_ARGS",
    );
    return undefined;
  }

  /** Reuses a hasher within one request, which is known by its `variableValues` object. */
  #withHasher<T>(call: DebounceCall, use: (hasher: ArgumentHasher) => T): T {
    const { variableValues, path } = call.info;
    const kept = this.#hashers.get(variableValues);
    // A wrapper that calls the resolver again may have changed the arguments in between.
    const isRepeat = kept?.call.info.path === path;
    const hasher = kept && !isRepeat ? kept.hasher : new ArgumentHasher(this.policy.classes);
    try {
      return use(hasher);
    } finally {
      const isWorthKeeping = variableValues && hasher.steps > STEPS_WORTH_KEEPING_FOR_REQUEST;
      if (isWorthKeeping) this.#hashers.set(variableValues, { hasher, call });
    }
  }

  #unique(): string {
    warnOnce(this.field, "DEBOUNCE_W_UNCOMPARABLE_ARGS");
    return randomUUID();
  }
}

function isQuery({ info }: DebounceCall): boolean {
  return (info.operation?.operation as string) === "query";
}
