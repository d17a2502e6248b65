// Which operation a call is for, by its arguments, its idempotency key and its parent.
import { DebounceError } from "../model/errors.js";
import type { Field } from "../model/field.js";
import type { DebounceCall, Policy } from "../model/types.js";
import { andThen, type MaybePromise } from "../support/maybe-async.js";
import { isPlainObject } from "../support/values.js";
import { warnOnce } from "../warnings/warn.js";
import { interpretedArguments } from "./compiled-arguments.js";
import { hashText } from "./digest.js";
import { Hashers } from "./hashers.js";
import { idempotencyKeyOf } from "./idempotency-key.js";
import type { Fingerprint, Identity } from "./identity.js";
import { treeOf, type Ignored } from "./ignored-args.js";
import type { ArgumentHasher } from "./key-args.js";
import { keyPart } from "./key.js";
import { holdsData, listPosition, parentIdOf } from "./parent.js";
import { passwordTest } from "./passwords.js";
import { idToString } from "./user.js";

/** `caller` is the user's part of the key, which a guest lacks. */
type Input = { args: unknown; caller: string | undefined; idempotencyKey: string | undefined };

export class Operations {
  readonly #beforeUser: string;
  readonly #afterUser: string;
  /** `keyArgs`, or else `lockOn`. */
  readonly #keyPaths: readonly string[];
  readonly #ignored: Ignored | undefined;
  readonly #hashers: Record<"exact" | "withoutPasswords" | "forParents", Hashers>;

  constructor(
    private readonly field: Field,
    private readonly policy: Policy,
  ) {
    this.#beforeUser = `${keyPart(policy.namespace)}:${keyPart(field.prefix)}:`;
    this.#afterUser = `:${keyPart(field.name)}`;
    this.#keyPaths = field.keyArgs.length > 0 ? field.keyArgs : field.lockOn;
    if (field.ignoreArgs.length > 0) this.#ignored = treeOf(field.ignoreArgs);
    const isPassword = passwordTest(field);
    this.#hashers = {
      exact: new Hashers(policy.classes),
      withoutPasswords: new Hashers(policy.classes, { isPassword }),
      forParents: new Hashers(policy.classes, { isPassword, refusesGetters: true }),
    };
  }

  keyOf(caller: string): string {
    return this.#beforeUser + caller + this.#afterUser;
  }

  /** Throws if the input names no operation. */
  identify(call: DebounceCall, caller: string | undefined): MaybePromise<Identity> {
    const { field, policy } = this;
    const isKeyedByUserAlone = field.isRoot && !field.replay && this.#keyPaths.length === 0;
    if (caller && isKeyedByUserAlone && !isIn("query", call)) return { key: this.keyOf(caller) };

    const args = interpretedArguments(call);
    const found = field.replay ? idempotencyKeyOf(field, policy, call, args) : undefined;
    return andThen(found, (idempotencyKey) => {
      // Within a window, guests who send the same arguments would be told that they have succeeded.
      const isStranger = !caller && !idempotencyKey && !field.anonymous;
      if (isStranger && field.windowMs > 0) throw new DebounceError("DEBOUNCE_NO_USER");
      const hashers = this.#hashers[idempotencyKey ? "exact" : "withoutPasswords"];
      return hashers.use(call, (it) => this.#build(call, it, { args, caller, idempotencyKey }));
    });
  }

  #build(call: DebounceCall, hasher: ArgumentHasher, input: Input): Identity {
    const { field } = this;
    const { caller, idempotencyKey } = input;
    const args = this.#ignored ? hasher.without(this.#ignored, input.args) : input.args;
    const keysOnAll = !idempotencyKey && field.keyArgs.includes("*");
    const passwordsBefore = hasher.passwords;
    const all = !caller || field.replay || keysOnAll ? hasher.hash(args) : undefined;

    // A guest is named by their arguments. If those have no hash, an idempotency key still names a retry.
    const guest = () => `anon=${all ?? (idempotencyKey ? "" : this.#uncomparable())}`;
    const parentId = field.isRoot ? undefined : parentIdOf(call.source);
    const place = this.keyOf(caller ?? guest()) + this.#parentPart(call, parentId, hasher, input);
    let key = place;
    if (idempotencyKey) key += `:key=${hashText(idempotencyKey)}`;
    else if (this.#keyPaths.length > 0) {
      key += `:args=${(keysOnAll ? all : hasher.hashAt(this.#keyPaths, args)) ?? this.#uncomparable()}`;
    }

    const query = isIn("query", call) ? this.#queryOf(call, input.args) : undefined;
    let replay = field.replay && caller ? this.#fingerprint(call, all, hasher, input) : undefined;
    // A duplicate's password may differ from the first call's, so it gets no replay.
    const hasPassword = hasher.passwords > passwordsBefore || query?.hasPassword;
    if (hasPassword && !idempotencyKey) replay = undefined;
    if (replay && parentId) replay.parentData = query?.parent;

    const canHideChange = field.replay
      ? replay && !field.requireKey
      : key !== place && field.windowMs > 0;
    return {
      key,
      replay,
      query,
      object: field.lockOn.length > 0 ? this.#objectOf(call, args) : undefined,
      subject: canHideChange ? place + (replay?.parent ?? "") : undefined,
    };
  }

  /** The values count as texts, so that the ID "7" and the Int 7 name one object. */
  #objectOf(call: DebounceCall, args: unknown): string | undefined {
    return this.#hashers.withoutPasswords.use(call, (hasher) => {
      const values = this.field.lockOn.map((path) => hasher.pick(args, path));
      if (values.some((it) => it === undefined || it === null)) return undefined;
      const hash = hasher.hash(values.map((it) => idToString(it) ?? it));
      return `${this.#beforeUser}on=${hash ?? this.#uncomparable()}`;
    });
  }

  #parentPart(call: DebounceCall, id: string | undefined, hasher: ArgumentHasher, input: Input) {
    if (id) return `:id=${keyPart(id, (text) => hasher.hashText(text))}`;
    if (this.field.isRoot) return "";
    const position = listPosition(call.info.path);
    const isNamed = position || input.idempotencyKey || !isIn("mutation", call);
    if (isNamed || !holdsData(call.source)) return position;
    throw new TypeError(
      `Cannot tell which object ${this.field.name} is for: its parent has no id. Have the ` +
        `resolver above it return an object with an id, as in { id: orderId }.`,
    );
  }

  /** These hashes only compare the calls of one request, so that of the arguments has passwords too. */
  #queryOf(call: DebounceCall, given: unknown): Identity["query"] {
    const { exact, forParents } = this.#hashers;
    const hashWith = (it: ArgumentHasher) =>
      it.tryHash(this.#ignored ? it.without(this.#ignored, given) : given);
    const args = call.info.variableValues && exact.use(call, hashWith);
    // A root type has no parent at the top of a query, and an empty one where a field leads back to it.
    const source = (call.source ?? {}) as object;
    const isPlain = typeof source !== "object" || isPlainObject(source);
    const hashParent = (it: ArgumentHasher) => {
      const passwordsBefore = it.passwords;
      const parent = it.tryHash(source);
      return it.passwords > passwordsBefore ? { hasPassword: true } : { parent };
    };
    return args ? { args, ...(isPlain && forParents.use(call, hashParent)) } : undefined;
  }

  #fingerprint(
    { source }: DebounceCall,
    args: string | undefined,
    hasher: ArgumentHasher,
    { idempotencyKey }: Input,
  ): Fingerprint | undefined {
    const { field } = this;
    if (!args) return void warnOnce(field, "DEBOUNCE_W_NO_REPLAY_FOR_ARGS");
    const hasUnnamedParent = !field.isRoot && !parentIdOf(source);
    const parent = hasUnnamedParent ? hasher.tryHash(source) : undefined;
    if (hasUnnamedParent && !parent) return void warnOnce(field, "DEBOUNCE_W_NO_REPLAY_FOR_PARENT");
    return { args, parent, parentData: undefined, hasIdempotencyKey: idempotencyKey !== undefined };
  }

  #uncomparable(): never {
    throw new TypeError(
      `Cannot tell a duplicate of ${this.field.name}: its arguments cannot be compared. List ` +
        "uploads in ignoreArgs, and have the client send each file's checksum in another argument. " +
        "Give a custom scalar's class a toJSON method.",
    );
  }
}

function isIn(operation: string, { info }: DebounceCall): boolean {
  return (info.operation?.operation as string) === operation;
}
