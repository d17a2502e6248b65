import { makeExecutableSchema } from "@graphql-tools/schema";
import { MapperKind, mapSchema } from "@graphql-tools/utils";
import { execute, graphql, parse, validate } from "graphql";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
  getDebounceSignal,
  runDebounced,
} from "graphql-debounce-directive";
import { deferred, journal, sleep } from "./wait.js";

const openRuns = new Set();
const openCalls = new Set();

/** Ends what a test left running while its stores are still up, so that no later test hears of it. */
export async function endOpenCalls() {
  for (let turn = 0; turn < 100 && openCalls.size > 0; turn++) {
    for (const finish of openRuns) finish();
    await sleep(2);
  }
  openRuns.clear();
  openCalls.clear();
}

export function schemaOf(sdl, resolvers = {}) {
  const query = /type Query/.test(sdl) ? "" : "type Query { ok: Boolean }";
  return makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, query + sdl], resolvers });
}

/** `graphql()`, but it validates each source once. That is most of what a call costs. */
function executorOf(schema) {
  const validSources = new Set();
  const documentOf = (source) => {
    try {
      const document = parse(source);
      if (!validSources.has(source) && validate(schema, document).length > 0) return undefined;
      validSources.add(source);
      return document;
    } catch {
      return undefined;
    }
  };
  return (source, inputs) => {
    const document = documentOf(source);
    if (!document) return graphql({ schema, source, ...inputs });
    return new Promise((resolve) => resolve(execute({ schema, document, ...inputs })));
  };
}

/** A guarded schema, a way to call it, and its events. The caller is alice unless a context says otherwise. */
export function appOf(unguarded, options) {
  const events = journal();
  const schema = debounceDirectiveTransformer(unguarded, { onEvent: events.add, ...options });
  const run = executorOf(schema);
  return {
    schema,
    events: events.entries,
    event: (type, count = 1) => events.reaches(count, (event) => event.type === type),
    call(source, context, variableValues) {
      const contextValue = { user: "alice", ...context };
      const response = run(source, { contextValue, variableValues });
      openCalls.add(response);
      return response.finally(() => openCalls.delete(response));
    },
  };
}

/** An app with one guarded field, `Mutation.pay`. */
export function payApp(directiveArguments, resolve, options) {
  const sdl = `scalar Any
    type Mutation { pay(input: Any, amount: Int): Any @debounce(prefix: "pay" ${directiveArguments}) }`;
  return withPay(appOf(schemaOf(sdl, { Mutation: { pay: resolve } }), options));
}

const PAY = "mutation ($input: Any) { pay(input: $input) }";
const withPay = (app) => ({ ...app, pay: (context, input) => app.call(PAY, context, { input }) });

/** A guarded copy of a `payApp` that hands `pay` on to it in a new execution, as wrapSchema does. */
export function gatewayTo({ schema }, options) {
  const delegate = (_source, variableValues, contextValue, info) =>
    runDebounced(info, async () => {
      const { data, errors } = await graphql({ schema, source: PAY, contextValue, variableValues });
      return errors?.[0] ?? data.pay;
    });
  const toDelegate = (config) => ({ ...config, resolve: delegate });
  return withPay(
    appOf(mapSchema(schema, { [MapperKind.MUTATION_ROOT_FIELD]: toDelegate }), options),
  );
}

export const PAY_KEY = "debounce:pay:alice:Mutation.pay";
export const WINDOW = "windowMs: 60000";
export const REPLAY = "windowMs: 60000, replay: true";

/** A resolver whose runs stay open until the test ends them. */
export function heldResolver() {
  const runs = journal();
  const resolver = (_source, _args, _context, info) => {
    const { promise, resolve, reject } = deferred();
    openRuns.add(resolve);
    runs.add({ finish: resolve, fail: reject, signal: getDebounceSignal(info) });
    return promise;
  };
  return Object.assign(resolver, { runs: runs.entries, run: (number = 1) => runs.reaches(number) });
}

/** A resolver that answers with the number of its run. */
export function countingResolver() {
  const resolver = async () => ++resolver.count;
  return Object.assign(resolver, { count: 0 });
}

/** A one-field response in a word: its value, a duplicate's reason, an error's code or its message. */
export function outcome({ data, errors }) {
  if (!errors) return Object.values(data)[0];
  const [{ extensions, message }] = errors;
  return extensions?.reason ?? extensions?.code ?? message;
}

export async function outcomes(responses) {
  return (await Promise.all(responses)).map(outcome);
}

export function tally(values) {
  const counts = {};
  for (const value of values) counts[value] = (counts[value] ?? 0) + 1;
  return counts;
}
