// One server: a guarded schema, and an application that notes all that it sees of each call.
import { buildSchema, execute, parse } from "graphql";
import { clock } from "./clock.js";
import { OBJECTS, connect } from "./store.js";

const DOCUMENTS = {
  100: parse("mutation ($id: ID) { pay(cents: 100, invoice: $id) }"),
  200: parse("mutation ($id: ID) { pay(cents: 200, invoice: $id) }"),
};
/** Only unguarded schemas are used again. A guarded one remembers its earlier calls. */
const unguarded = new Map();

export class Server {
  pausedUntil = 0;
  diedAt = Infinity;
  freezes = [];
  /** By user or object. */
  latestGrants = {};
  mode = "enforce";

  constructor(world, id, library) {
    const { onStoreError, manual, leaseMs, maxHoldMs, waitMs, storeTimeoutMs } = world.plan;
    this.world = world;
    this.id = id;
    this.library = library;
    this.schema = library.debounceDirectiveTransformer(schemaFor(world.plan, library), {
      stores: { REDIS: connect(world, this) },
      isFailure: (result) => result.startsWith("declined"),
      onEvent: (event) =>
        event.context.call.events.push({ event, at: clock.stamp(), step: clock.step }),
      mode: world.plan.switches.length > 0 ? () => this.mode : undefined,
      onStoreError,
      manual,
      leaseMs,
      maxHoldMs,
      waitMs,
      storeTimeoutMs,
    });
  }

  async serve(planned) {
    const call = this.#begin(planned, []);
    const idempotencyKey = this.world.plan.hasIdempotencyKey ? "key" : undefined;
    const { data, errors } = await execute({
      schema: this.schema,
      document: DOCUMENTS[call.cents],
      variableValues: { id: call.object },
      contextValue: { user: call.user, idempotencyKey, call },
    });
    noteAnswer(call, data?.pay, errors?.[0]);
  }

  async drain(limitMs) {
    const drain = { server: this, limitMs, askedAt: clock.stamp(), answeredAt: Infinity };
    this.world.drains.push(drain);
    drain.isDone = await this.library.drainDebounce(limitMs);
    drain.answeredAt = clock.stamp();
    return drain;
  }

  resolve(call, info) {
    if (!this.world.plan.manual) return this.#run(call, info);
    const { runDebounced } = this.library;
    const attempt = (it) => runDebounced(info, () => this.#run(it, info));
    const { retryAfterMs } = call.planned;
    if (retryAfterMs === undefined) return attempt(call);
    // Each of the two attempts counts as a call. They share a context, and so their events.
    const observe = (it) =>
      attempt(it).then(
        (result) => noteAnswer(it, result),
        (error) => noteAnswer(it, undefined, error),
      );
    const retry = () => observe(this.#begin(call.planned, call.events));
    return Promise.all([observe(call), clock.sleep(retryAfterMs).then(retry)]).then(() => null);
  }

  #begin(planned, events) {
    const { calls, plan } = this.world;
    const call = {
      name: `call ${calls.length + 1}`,
      planned,
      server: this,
      user: planned.user,
      object: OBJECTS[planned.user.at(-1) % plan.objects],
      cents: planned.cents,
      mode: this.mode,
      events,
      /** What the database made of its statements. */
      statements: [],
      startedAt: clock.stamp(),
      runs: 0,
      ranAt: Infinity,
      /** "store", or the mode or onStoreError policy under which it ran without the store's lock. */
      guardedBy: undefined,
      /** The event that came just before its run. */
      admission: undefined,
      lock: undefined,
      objectLock: undefined,
      hasSignal: false,
      lostAt: Infinity,
      endedAt: Infinity,
      endedInStep: undefined,
      /** What its own work returned, or the message of what that threw. */
      result: undefined,
      hasSucceeded: false,
      answeredAt: Infinity,
      answer: undefined,
      error: undefined,
      refusal: undefined,
    };
    calls.push(call);
    return call;
  }

  #run(call, info) {
    call.runs++;
    call.ranAt = clock.stamp();
    call.guardedBy = guardOf(call);
    call.admission = call.events.findLast(({ step }) => step === clock.step)?.event;
    const signal = this.library.getDebounceSignal(info);
    if (signal?.aborted) call.lostAt = clock.stamp();
    signal?.addEventListener("abort", () => (call.lostAt = clock.stamp()));
    call.hasSignal = signal !== undefined;
    if (call.guardedBy === "store") {
      call.lock = this.latestGrants[call.user]?.lock;
      call.objectLock = this.latestGrants[call.object]?.lock;
    }

    const work = () => this.#work(call, info);
    if (!call.planned.isNested) return work();
    return clock.sleep(0).then(() => this.library.runDebounced(info, work));
  }

  #work(call, info) {
    const end = (result) => {
      call.endedAt = clock.stamp();
      call.endedInStep = clock.step;
      call.result = result.message ?? result;
      call.hasSucceeded = call.result.startsWith("receipt");
      if (result instanceof Error) throw result;
      return result;
    };
    const { workMs, transaction } = call.planned;
    if (transaction) return this.#transact(call, info, transaction).then(end, end);
    if (workMs === 0) return end(resultOf(call));
    return clock.sleep(workMs).then(() => end(resultOf(call)));
  }

  async #transact(call, info, fate) {
    const transaction = this.world.database.begin(call);
    async function work() {
      if (fate === "undoes the claim") transaction.rollBack();
      await clock.sleep(call.planned.workMs);
      const result = resultOf(call);
      if (result instanceof Error) throw result;
      if (result.startsWith("receipt")) transaction.payment = { call, result, at: clock.stamp() };
      return result;
    }
    try {
      const result = await this.library.commitOnce(info, transaction.query, work);
      await transaction.trip();
      if (transaction.payment && fate === "rolls back") throw new Error("thrown at the commit");
      if (transaction.payment && fate === "is tried again") {
        transaction.rollBack();
        return await this.#transact(call, info, "commits");
      }
      transaction.commit();
      await transaction.trip();
      if (fate === "loses the commit's reply") throw new Error("thrown after the commit");
      return result;
    } finally {
      transaction.rollBack();
    }
  }
}

/** The events of this step tell how the call was let in. */
function guardOf({ events, mode }) {
  if (mode === "off") return mode;
  const types = events.filter(({ step }) => step === clock.step).map(({ event }) => event.type);
  if (types.at(-1) !== "acquired") return mode === "observe" ? mode : "allow";
  return types.at(-2) === "storeError" ? "local" : "store";
}

function resultOf({ name, planned }) {
  if (planned.outcome === "throw") return new Error(`thrown by ${name}`);
  return planned.outcome === "success" ? `receipt of ${name}` : `declined in ${name}`;
}

function noteAnswer(call, result, error) {
  if (call.answeredAt < Infinity) return;
  call.answeredAt = clock.stamp();
  call.answer = error?.message ?? result;
  call.error = error?.originalError ?? error;
  if (error?.extensions?.code) call.refusal = error.extensions;
}

function schemaFor({ windowMs, replay, objects }, { debounceDirectiveTypeDefs }) {
  const lockOn = objects ? 'lockOn: "invoice"' : "";
  const directive = `@debounce(prefix: "pay", windowMs: ${windowMs}, replay: ${replay} ${lockOn})`;
  if (!unguarded.has(directive)) {
    const schema = buildSchema(
      `${debounceDirectiveTypeDefs}
      type Query { ready: Boolean }
      type Mutation { pay(cents: Int!, invoice: ID): String ${directive} }`,
      { assumeValid: true },
    );
    schema.getMutationType().getFields().pay.resolve = (_source, _args, { call }, info) =>
      call.server.resolve(call, info);
    unguarded.set(directive, schema);
  }
  return unguarded.get(directive);
}
