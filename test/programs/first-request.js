// The first request starts every timer and the connection. Says whether its context can be collected.
import { AsyncLocalStorage } from "node:async_hooks";
import { LocalLockStore } from "graphql-debounce-directive";
import { REPLAY, payApp } from "../support/app.js";
import { sleep } from "../support/wait.js";

const kind = process.argv[2];
const store = new LocalLockStore();
store.release = () => Promise.reject(new Error("down"));
const { pay } = payApp(
  `${REPLAY}, lock: ${kind === "LOCAL" ? kind : "REDIS"}`,
  (_source, _args, { user }) => (user === "alice" ? sleep(20, "paid") : new Promise(() => {})),
  { onEvent: undefined, stores: kind === "down" ? { REDIS: store } : {} },
);

const request = new AsyncLocalStorage();
const context = new WeakRef({});
// A promise holds its context, so this one is not kept in a variable.
await new Promise((answered) => {
  request.run(context.deref(), pay, { request: context.deref() }).then(answered);
  pay({ user: "bob, whose lock keeps the timers running" });
});
await pay();
await sleep(100);
globalThis.gc();
console.log(context.deref() ? "kept" : "collected");
process.exit();
