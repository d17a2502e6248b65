// What following async context costs the rest of a process. Once on, it stays on, so each
// contender has processes of its own.
import { fork } from "node:child_process";
import { once } from "node:events";
import { interleave, printMedians, ratioOf } from "./measure.js";

const SET_UPS = ["not manual", "manual"];
const PROCESSES_EACH = 5;
const ROUNDS = 5;

async function rateOf(child, work) {
  child.send(work);
  return (await once(child, "message"))[0];
}

export async function context() {
  const samples = { awaits: {}, mutations: {} };
  for (let i = 0; i < PROCESSES_EACH; i++) {
    const children = {};
    for (const name of SET_UPS) {
      children[name] = fork(new URL("async-context-process.js", import.meta.url), [name]);
      await once(children[name], "message");
    }
    for (const work in samples) {
      await interleave(children, 2, (child) => rateOf(child, work));
      const more = await interleave(children, ROUNDS, (child) => rateOf(child, work));
      for (const name of SET_UPS) (samples[work][name] ??= []).push(...more[name]);
    }
    for (const child of Object.values(children)) child.disconnect();
  }
  for (const [work, rates] of Object.entries(samples)) {
    console.log(`\nUnguarded ${work}, after one guarded call`);
    printMedians(rates, "a second");
    for (const name of SET_UPS.slice(1)) {
      const ratio = ratioOf(rates["not manual"], rates[name]);
      console.log(`  => with ${name}, each takes ${ratio.toFixed(2)} times as long`);
    }
  }
}
