// One user sends many duplicates of a call whose result is 550 kB, and selects only its id. Prints
// what they got, and how many of them were answered before another user's calls.
import { REPLAY, appOf, outcome, schemaOf, tally } from "../support/app.js";
import { deferred, times } from "../support/wait.js";

const { lock, isLate, count } = JSON.parse(process.argv[2]);

const [begun, finished] = [deferred(), deferred()];
const copies = new WeakSet();
async function report({ user }) {
  if (user === "alice") await (begun.resolve() ?? finished.promise);
  return { id: user, lines: times(20_000, (i) => ({ sku: `s${i}`, quantity: 1 })) };
}
const resolvers = {
  Mutation: { report: (_source, _args, context) => report(context) },
  Report: { id: ({ id, lines }) => (copies.has(lines) ? "shared" : copies.add(lines) && id) },
};
const sdl = `type Report { id: ID }
  type Mutation { report: Report @debounce(prefix: "p", lock: ${lock}, ${REPLAY}) }`;
const { call } = appOf(schemaOf(sdl, resolvers), {
  storeTimeoutMs: 60_000,
  waitMs: 60_000,
});
const send = async (user) =>
  outcome(await call("mutation { report { id } }", { user, idempotencyKey: "k" })).id;

const first = send("alice");
await begun.promise;
if (isLate) await (finished.resolve() ?? first);
const answers = [];
const duplicates = times(count, async () => answers.push(await send("alice")));
finished.resolve();
await duplicates[0];
const bob = [await send("bob"), await send("bob")];
const answeredBeforeBob = answers.length;
await Promise.all(duplicates);
console.log(JSON.stringify({ alice: tally(answers), bob, answeredBeforeBob }));
