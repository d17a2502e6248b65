import type { ClassEntry, Classes, ListedClass } from "../model/classes.js";
import type { CallOptions, DebounceArguments, DebounceCodec } from "../model/types.js";
import { MODES, type Policy, type Timing } from "../model/types.js";
import { MAX_TIMER_MS } from "../support/clock.js";
import { describe } from "../support/messages.js";
import type { LockStore } from "../stores/lock-store.js";
import { isRedisClient, type RedisClient } from "../stores/redis/client.js";

/** The options of `debounceDirectiveTransformer`. `TContext` is the type of a request's context. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- as in graphql-js
export interface DebounceOptions<TContext = any> extends CallOptions<TContext>, Partial<Timing> {
  /** A URL or an ioredis client. Default: `REDIS_URL`, else "redis://127.0.0.1:6379". */
  redis?: string | RedisClient | undefined;
  /** Stores by `LockType` name, such as `{ REDIS: new LocalLockStore() }`. They replace the defaults. */
  stores?: Record<string, LockStore>;
  /** Guards fields that cannot carry the directive, by name, such as "Mutation.pay". */
  fields?: Record<string, DebounceArguments>;
  /** For `replay` fields whose results are not plain data, by name, such as "Mutation.pay". */
  codecs?: Record<string, DebounceCodec<TContext>>;
  /** The classes whose instances may be in a replayed result, by the name to store them under. */
  classes?: Record<string, ClassEntry>;
  /** The directive's name in the schema, without the "@". Default "debounce". */
  directiveName?: string;
}

const DEFAULTS = {
  stores: {} as Record<string, LockStore>,
  fields: {} as Record<string, DebounceArguments>,
  codecs: {} as Record<string, DebounceCodec>,
  onStoreError: "reject",
  leaseMs: 10_000,
  maxHoldMs: 3_600_000,
  waitMs: 10_000,
  storeTimeoutMs: 1000,
  namespace: "debounce",
  directiveName: "debounce",
} satisfies DebounceOptions;

export type Settings = Omit<DebounceOptions, "classes"> &
  Policy &
  Required<Pick<DebounceOptions, keyof typeof DEFAULTS>>;

export type Rule = [expected: string, test: (value: unknown) => boolean];

const LOGGING = /log|warn|silen|quiet|verbose|debug/i;
const NEED_NO_ENTRY = [Object, Array, Date, Map, Set, ArrayBuffer, Buffer, Uint8Array];
const HOOK: Rule = ["a function", (value) => typeof value === "function"];
const DURATION: Rule = [
  `a whole number of milliseconds from 1 to ${MAX_TIMER_MS}`,
  (value) => isWholeNumber(value, 1),
];
const TABLE: Rule = [
  "a plain object",
  (value) => Object.prototype.toString.call(value) === "[object Object]",
];
export const FLAG: Rule = ["true or false", (value) => typeof value === "boolean"];
export const TEXT: Rule = [
  "a string that is not empty",
  (value) => typeof value === "string" && /\S/.test(value),
];
export const OUTAGE_RULE = oneOf("reject", "local", "allow");
export const GUEST_RULE = oneOf("arguments", "reject", "allow");
const MODE = oneOf(...MODES);

const RULES: Record<keyof DebounceOptions, Rule> = {
  redis: [
    "a URL or an ioredis client",
    (value) => typeof value === "string" || isRedisClient(value),
  ],
  stores: TABLE,
  getUser: HOOK,
  anonymous: GUEST_RULE,
  getIdempotencyKey: HOOK,
  onDuplicate: HOOK,
  isFailure: HOOK,
  manual: FLAG,
  mode: [`${MODE[0]} or a function`, (value) => MODE[1](value) || HOOK[1](value)],
  classes: TABLE,
  codecs: TABLE,
  fields: TABLE,
  leaseMs: DURATION,
  maxHoldMs: DURATION,
  waitMs: DURATION,
  storeTimeoutMs: DURATION,
  onStoreError: OUTAGE_RULE,
  onEvent: HOOK,
  namespace: TEXT,
  directiveName: [
    'a GraphQL name without the "@"',
    (value) => typeof value === "string" && /^[_a-z]\w*$/i.test(value),
  ],
};

export function readOptions(options: DebounceOptions): Settings {
  if (!TABLE[1](options) || isRedisClient(options)) {
    throw optionError("options must be an object, such as { redis: urlOrClient }.");
  }
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const wantsLogs = given.some(([name]) => !Object.hasOwn(RULES, name) && LOGGING.test(name));
  const hint = wantsLogs ? " To log or silence warnings, call onDebounceWarning(listener)." : "";
  checkValues(Object.fromEntries(given), RULES, "option", (fault) => optionError(fault + hint));
  const settings = { ...DEFAULTS, ...Object.fromEntries(given) };
  for (const [name, entry] of Object.entries(settings.fields)) {
    if (TABLE[1](entry)) continue;
    throw optionError(
      `fields["${name}"] must be like { prefix: "pay" }, but is ${describe(entry)}.`,
    );
  }
  requireMethods("stores", settings.stores, ["tryAcquire", "extend", "release"]);
  requireMethods("codecs", settings.codecs, ["encode", "decode"]);
  return { ...settings, classes: readClasses(options.classes ?? {}) };
}

export function optionError(fault: string): Error {
  return new Error(`debounceDirectiveTransformer: ${fault}`);
}

export function checkValues(
  values: Record<string, unknown>,
  rules: Record<string, Rule>,
  kind: "option" | "argument",
  mistake: (fault: string) => Error,
): void {
  for (const name in values) {
    const value = values[name];
    if (!Object.hasOwn(rules, name)) {
      throw mistake(`there is no ${kind} "${name}". Use ${Object.keys(rules).join(", ")}.`);
    }
    const [expected, test] = rules[name]!;
    if (!test(value)) throw mistake(`${name} must be ${expected}, but is ${describe(value)}.`);
  }
}

export function isWholeNumber(value: unknown, min: number): boolean {
  return Number.isInteger(value) && (value as number) >= min && (value as number) <= MAX_TIMER_MS;
}

function oneOf(...choices: unknown[]): Rule {
  return [`one of ${choices.map(describe).join(", ")}`, (value) => choices.includes(value)];
}

function readClasses(table: Record<string, ClassEntry>): Classes {
  const classes = new Map<unknown, ListedClass>();
  for (const [name, entry] of Object.entries(table)) {
    const listed: unknown =
      typeof entry === "function" ? entry : (Object(entry) as { class?: unknown }).class;
    const mistake = (fault: string) => optionError(`classes["${name}"] ${fault}`);
    if (typeof listed !== "function" || !listed.prototype) {
      throw mistake(`must be a class or { class, encode, decode }, but is ${describe(entry)}.`);
    }
    if (listed !== entry) requireMethods("classes", { [name]: entry }, ["encode", "decode"]);
    const prototype = listed.prototype as object;
    if (NEED_NO_ENTRY.some((it) => it.prototype === prototype)) {
      throw mistake("is a built-in that is stored as it is. Remove the entry.");
    }
    const other = classes.get(prototype)?.name;
    if (other) throw mistake(`is the same class as classes["${other}"]. Keep one of the two.`);
    const coding = typeof entry === "function" ? undefined : entry;
    classes.set(prototype, { name, prototype, coding });
  }
  return classes;
}

function requireMethods(option: string, table: object, methods: string[]): void {
  for (const [name, entry] of Object.entries(table) as [string, Record<string, unknown> | null][]) {
    const missing = methods.find((method) => typeof entry?.[method] !== "function");
    if (missing) {
      throw optionError(
        `${option}["${name}"] has no ${missing} method. It needs ${methods.join(", ")}.`,
      );
    }
  }
}
