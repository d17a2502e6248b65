// A server process for tests that kill or freeze one. It reports over IPC.
import { getDebounceSignal } from "graphql-debounce-directive";
import { outcome, payApp } from "./app.js";
import { deferred } from "./wait.js";

const { directive, options } = JSON.parse(process.env.WORKER);
const finished = deferred();
const { pay } = payApp(
  directive,
  (_source, _args, _context, info) => {
    getDebounceSignal(info).addEventListener("abort", () => process.send({ type: "aborted" }));
    process.send({ type: "running" });
    return finished.promise;
  },
  options,
);

process.on("message", ({ type, count, value }) => {
  if (type === "stop") return process.disconnect();
  if (type === "finish") return finished.resolve(value);
  for (let i = 0; i < count; i++) {
    pay().then((response) => process.send({ type: "answer", outcome: outcome(response) }));
  }
});
process.send({ type: "ready" });
