import { randomUUID } from "node:crypto";
import type { ResponsePath } from "graphql";
import { andThen, type MaybePromise } from "../support/maybe-async.js";
import { DebounceError } from "../model/errors.js";
import { warnOnce, type Field } from "../model/field.js";
import { hashValue } from "./hash.js";
import { hashText, keyPart } from "./key.js";
import type { DebounceCall, Policy } from "../model/types.js";
import { idToString, userIdOf } from "./user.js";

/** Which operation a call is. It is fixed before the resolver can change its arguments. */
export interface Identity {
  key: string;
  /** Absent unless the call's result may be replayed. */
  replay?: Fingerprint;
}

/** What must be the same for one call to get another's result. */
export interface Fingerprint {
  args: string;
  /** Only for a parent with no id, which the key does not tell from other parents. */
  parent: string | undefined;
  hasIdempotencyKey: boolean;
}

const LONGEST_DOUBLE_CLICK_MS = 60_000;

const NO_USER =
  'the context has no "user", so callers are told apart only by their arguments. Set context.user ' +
  'or pass getUser. If these callers really are anonymous, pass anonymous: "arguments".';
const NO_KEY =
  "a call came without an idempotency key, so until the window ends its user cannot make a second " +
  "one: it is answered with the first result or refused. Set context.idempotencyKey from the " +
  "Idempotency-Key header, or add keyArgs.";
const UNCOMPARABLE =
  "a call's arguments cannot be compared, so its duplicates are not stopped. Leave uploads out of " +
  "keyArgs, and give a custom scalar's class a toJSON method.";

export class Identifier {
  readonly #field: Field;
  readonly #policy: Policy;
  readonly #beforeUser: string;
  readonly #afterUser: string;

  constructor(field: Field, policy: Policy) {
    this.#field = field;
    this.#policy = policy;
    this.#beforeUser = `${keyPart(policy.namespace)}:${keyPart(field.prefix)}:`;
    this.#afterUser = `:${keyPart(field.name)}`;
  }

  /** Answers undefined for a call that is to run unguarded. */
  identify(call: DebounceCall): MaybePromise<Identity | undefined> {
    const { getUser } = this.#policy;
    if (getUser) return andThen(getUser(call.context), (user) => this.#withUser(call, user));
    return this.#withUser(call, (call.context as { user?: unknown } | undefined)?.user);
  }

  #withUser(call: DebounceCall, user: unknown): MaybePromise<Identity | undefined> {
    const { getUser, anonymous, getIdempotencyKey = defaultIdempotencyKey } = this.#policy;
    const userId = userIdOf(user, getUser !== undefined, this.#field.name);
    if (userId === undefined) {
      if (anonymous === "allow") return undefined;
      if (anonymous === "reject") throw new DebounceError("DEBOUNCE_NO_USER");
      if (!anonymous && !getUser && !("user" in Object(call.context))) {
        warnOnce(this.#field, "user", NO_USER);
      }
    }
    if (!this.#field.replay) return this.#build(call, userId, undefined);
    return andThen(getIdempotencyKey(call), (given) => {
      const key = checkIdempotencyKey(given);
      const { keyArgs, windowMs } = this.#field;
      if (!key && keyArgs.length === 0 && windowMs > LONGEST_DOUBLE_CLICK_MS) {
        warnOnce(this.#field, "idempotency", NO_KEY);
      }
      return this.#build(call, userId, key);
    });
  }

  #build(call: DebounceCall, user: string | undefined, idempotencyKey?: string): Identity {
    const { keyArgs, replay, isRoot } = this.#field;
    const keysOnAll = idempotencyKey === undefined && keyArgs.includes("*");
    const args = user === undefined || replay || keysOnAll ? hashValue(call.args) : undefined;
    const parentId = isRoot ? undefined : parentIdOf(call.source);

    // An idempotency key tells a retry even where the arguments cannot.
    const caller =
      user === undefined ? `anon=${args ?? (idempotencyKey ? "" : this.#unique())}` : keyPart(user);
    let key = this.#beforeUser + caller + this.#afterUser;
    if (parentId) key += `:id=${keyPart(parentId)}`;
    else if (!isRoot) key += listPosition(call.info.path);
    if (idempotencyKey !== undefined) key += `:key=${hashText(idempotencyKey)}`;
    else if (keyArgs.length > 0) {
      key += `:args=${(keysOnAll ? args : hashValue(pick(call.args, keyArgs))) ?? this.#unique()}`;
    }

    if (!replay || user === undefined) return { key };
    const hasUnnamedParent = !isRoot && !parentId;
    const parent = hasUnnamedParent ? hashParent(call.source) : undefined;
    if (args === undefined || (hasUnnamedParent && parent === undefined)) {
      const fault = args ? "its parent has no id and" : "its arguments";
      warnOnce(this.#field, "replay", `a call is not replayed: ${fault} cannot be compared.`);
      return { key };
    }
    return { key, replay: { args, parent, hasIdempotencyKey: idempotencyKey !== undefined } };
  }

  #unique(): string {
    warnOnce(this.#field, "key", UNCOMPARABLE);
    return randomUUID();
  }
}

function defaultIdempotencyKey({ context, args }: DebounceCall): unknown {
  const keyIn = (holder: unknown) =>
    (holder as { idempotencyKey?: unknown } | null)?.idempotencyKey;
  return keyIn(context) ?? keyIn(args) ?? keyIn(args.input);
}

function checkIdempotencyKey(key: unknown): string | undefined {
  if (key === undefined || key === null) return undefined;
  if (typeof key === "string" && /^.{1,255}$/su.test(key)) return key;
  throw new DebounceError("IDEMPOTENCY_KEY_INVALID");
}

function parentIdOf(source: unknown): string | undefined {
  const parent = source as { id?: unknown; _id?: unknown } | null | undefined;
  return idToString(parent?.id ?? parent?._id);
}

/** Only indices count: the names along a response path are aliases, which the client chooses. */
function listPosition(path: ResponsePath): string {
  const indices = [];
  for (let step: ResponsePath | undefined = path; step; step = step.prev) {
    if (typeof step.key === "number") indices.unshift(step.key);
  }
  return indices.length > 0 ? `:at=${keyPart(indices.join("."))}` : "";
}

function hashParent(source: unknown): string | undefined {
  try {
    return hashValue(source);
  } catch {
    return undefined; // A parent that nests too deep is not the client's fault.
  }
}

function pick(args: unknown, paths: readonly string[]): object {
  return Object.fromEntries(paths.map((path) => [path, valueAt(args, path.split("."))]));
}

/** A path through a list names that field of each item. */
function valueAt(value: unknown, [name, ...rest]: string[]): unknown {
  if (name === undefined || value === undefined || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => valueAt(item, [name, ...rest]));
  const holder = value as Record<string, unknown>;
  return Object.hasOwn(holder, name) ? valueAt(holder[name], rest) : undefined;
}
