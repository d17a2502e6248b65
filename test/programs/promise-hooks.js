// Says whether Node tracks promises after guarded calls, and after two things that may make it do so.
import { AsyncLocalStorage, createHook, executionAsyncId } from "node:async_hooks";
import { REPLAY, appOf, outcome, schemaOf } from "../support/app.js";

/** Only while promise hooks are on does each `await` continue under an id of its own. */
async function areHooksOn() {
  await null;
  const id = executionAsyncId();
  await null;
  return executionAsyncId() !== id;
}

const [kind, lock] = process.argv.slice(2);
const sdl = `type Mutation { pay: String @debounce(prefix: "p", lock: ${lock}, ${REPLAY}) }`;
function schemaWith(resolve) {
  const schema = schemaOf(sdl);
  // makeExecutableSchema would bind it, and so make another function of it each time.
  schema.getMutationType().getFields().pay.resolve = resolve;
  return schema;
}
const newResolver = () => async () => "paid";
const resolver = newResolver();
const resolvers = {
  one: [resolver],
  rebuilt: [resolver, resolver],
  twins: [resolver, newResolver()],
}[kind];

const answers = new Set();
for (const [i, resolve] of resolvers.entries()) {
  const app = appOf(schemaWith(resolve), { storeTimeoutMs: 20_000 });
  // A run, a duplicate that waits for it, and a replay.
  const call = async () =>
    answers.add(outcome(await app.call("mutation { pay }", { user: `user${i}` })));
  await Promise.all([call(), call()]).then(call);
}
const afterCalls = await areHooksOn();
const afterOwnStorage = await new AsyncLocalStorage().run({}, areHooksOn);
createHook({ init() {} }).enable();
const afterOwnHook = await areHooksOn();
console.log(JSON.stringify({ answers: [...answers], afterCalls, afterOwnStorage, afterOwnHook }));
