// Says whether Node tracks promises after guarded calls, and after two things that may make it do so.
import { AsyncLocalStorage, createHook, executionAsyncId } from "node:async_hooks";
import { runDebounced } from "graphql-debounce-directive";
import { REPLAY, appOf, outcome, schemaOf } from "../support/app.js";
import { times } from "../support/wait.js";

/** Only while promise hooks are on does each `await` continue under an id of its own. */
async function areHooksOn() {
  await null;
  const id = executionAsyncId();
  await null;
  return executionAsyncId() !== id;
}

const [kind, lock] = process.argv.slice(2);
const sdl = `type Mutation { pay: String @debounce(prefix: "p", lock: ${lock}, ${REPLAY}) }`;
const newResolver = () => (_source, _args, _context, info) => runDebounced(info, () => "paid");
const resolvers = times(kind === "rebuilt" ? 2 : 1, newResolver);
const options = { storeTimeoutMs: 20_000, manual: kind === "manual" };

const answers = new Set();
for (const [i, resolve] of resolvers.entries()) {
  const app = appOf(schemaOf(sdl, { Mutation: { pay: resolve } }), options);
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
