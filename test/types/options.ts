// Checked by `npm run typecheck`, and never run.
import type { GraphQLResolveInfo, GraphQLSchema } from "graphql";
import {
  LocalLockStore,
  RedisLockStore,
  debounceDirectiveTransformer,
} from "graphql-debounce-directive";
import { commitOnce, drainDebounce, runDebounced } from "graphql-debounce-directive";
import type {
  AcquireResult,
  ClassEntry,
  DebounceArguments,
  DebounceCall,
  DebounceCodec,
  DebounceError,
  DebounceErrorCode,
  DebounceEvent,
  DebounceMode,
  DebounceOptions,
  LocalLockStoreOptions,
  LockRecord,
  LockStore,
} from "graphql-debounce-directive";
import * as ioredis6 from "ioredis";
import * as ioredis5 from "ioredis5";

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
/** Compiles only if the value has exactly that type: `any` does not pass. */
declare function exactly<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Same<Actual, Expected> extends true ? [] : [never]
) => undefined;

interface Context {
  session: { userId: number };
}
declare const schema: GraphQLSchema;

debounceDirectiveTransformer<Context>(schema, {
  mode: async (field, { context }) => exactly<string>()(field) ?? exactly<Context>()(context),
  getUser: (context) => exactly<Context>()(context),
  getIdempotencyKey: async ({ context }) => exactly<Context>()(context),
  onDuplicate(error, { context }) {
    exactly<DebounceError>()(error);
    exactly<DebounceErrorCode>()(error.extensions.code);
    exactly<Context>()(context);
  },
  onEvent(event) {
    exactly<Context>()(event.context);
    if (event.type === "lost") exactly<Error>()(event.cause);
    if (event.type === "duplicate") exactly<true | undefined>()(event.observed);
    // @ts-expect-error -- a storeError has no duration
    exactly<number>()(event.durationMs);
  },
  codecs: {
    "Mutation.pay": {
      encode: String,
      decode: (_stored, { context }) => exactly<Context>()(context),
    },
  },
});

declare const flags: Map<string, DebounceMode>;
debounceDirectiveTransformer(schema, {
  mode: (field) => flags.get(field),
  fields: { "Mutation.pay": { prefix: "pay", onStoreError: "local" } },
});
debounceDirectiveTransformer(schema, {
  mode: (field) => (field === "Mutation.pay" ? "observe" : "enforce"),
});

// One annotated hook gives the others their type.
debounceDirectiveTransformer(schema, {
  getUser: (context: Context) => context.session.userId,
  onEvent: (event) => exactly<DebounceEvent<Context>>()(event),
});

export const mistakes: DebounceOptions<Context>[] = [
  // @ts-expect-error -- the context has no such field
  { getUser: (context) => context.user },
  // @ts-expect-error -- no such mode
  { mode: "dry-run" },
  // @ts-expect-error -- a flag is no mode
  { mode: () => true },
  // @ts-expect-error -- no such policy for a field
  { fields: { "Mutation.pay": { prefix: "pay", onStoreError: "ignore" } } },
  // @ts-expect-error -- no such policy
  { onStoreError: "retry" },
  // @ts-expect-error -- connection settings are no client
  { redis: { host: "127.0.0.1" } },
  // @ts-expect-error -- an entry needs a prefix
  { fields: { "Mutation.pay": { windowMs: 2000 } } },
];

declare const clients: (ioredis5.Redis | ioredis5.Cluster | ioredis6.Redis | ioredis6.Cluster)[];
for (const redis of clients) {
  debounceDirectiveTransformer(schema, { redis, stores: { REDIS: new RedisLockStore(redis) } });
}

class Money {
  private constructor(readonly cents: number) {}
  static parse = (text: string) => new Money(Number(text));
}
debounceDirectiveTransformer<Context>(schema, {
  manual: true,
  getUser: ({ session }) => ["acme", session.userId],
  isFailure: (_result, { context }) => exactly<Context>()(context),
  classes: { Bare: Money, Money: { class: Money, encode: String, decode: Money.parse } },
});

declare const info: GraphQLResolveInfo;
declare const rows: (sql: string, values: string[]) => Promise<object[]>;
exactly<Promise<number>>()(runDebounced(info, async () => 1));
exactly<Promise<number>>()(commitOnce(info, rows, async () => 1));
exactly<Promise<boolean>>()(drainDebounce());

// What a user writes apart from the call can be given its type.
const entry: DebounceArguments = { prefix: "pay", lock: "SQL", keyArgs: ["id"] as const };
const refund: DebounceArguments = { prefix: "invoice", lockOn: "id", anonymous: "reject" };
// @ts-expect-error: it takes one of three values.
refund.anonymous = "yes";
const keyOf = ({ context }: DebounceCall<Context>) => String(context.session.userId);
const codec: DebounceCodec<Context> = { encode: String, decode: (_id, call) => keyOf(call) };
const money: ClassEntry = { class: Money, encode: String, decode: Money.parse };
const limits: LocalLockStoreOptions = { maxEntries: 10 };
const inner = new LocalLockStore(limits);
const store: LockStore = {
  tryAcquire: async (key, owner, leaseMs): Promise<AcquireResult> =>
    inner.tryAcquire(key, owner, leaseMs),
  extend: (key, owner, leaseMs) => inner.extend(key, owner, leaseMs),
  release: (key, owner, record?: LockRecord) => inner.release(key, owner, record),
};
debounceDirectiveTransformer<Context>(schema, {
  fields: { "Mutation.pay": entry },
  getIdempotencyKey: keyOf,
  codecs: { "Mutation.pay": codec },
  classes: { Money: money },
  stores: { SQL: store },
});
