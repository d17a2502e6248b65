// Makes one guarded call, and then measures unguarded work whenever it is asked to.
import { runDebounced } from "graphql-debounce-directive";
import { debounced, unguarded } from "./contenders.js";
import { callsPerSecond } from "./load.js";
import { charge, pay } from "./workload.js";

const AWAITS = 200_000;
const [setUp] = process.argv.slice(2);
const build = () => {
  const resolve = (_source, _args, _context, info) => runDebounced(info, charge);
  return debounced("lock: LOCAL", { manual: setUp === "manual" }, resolve, "pay");
};
await pay(build(), { user: "alice" });

const schema = unguarded();
const rates = {
  mutations: () => callsPerSecond(schema, 64),
  async awaits() {
    const start = performance.now();
    for (let i = 0; i < AWAITS; i++) await i;
    return AWAITS / ((performance.now() - start) / 1000);
  },
};
process.on("message", async (work) => process.send(await rates[work]()));
process.send("ready");
