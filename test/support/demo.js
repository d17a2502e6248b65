import { launchSource } from "./processes.js";

/** Starts what `npm start` starts, on a free port. */
export async function startDemo(env) {
  const demo = launchSource("examples/demo/main.ts", { env: { PORT: "0", ...env } });
  const [, origin] = await demo.prints(/Demo page: +(\S+)\/\n[^]*wait/);
  return { ...demo, origin, url: `${origin}/graphql` };
}
