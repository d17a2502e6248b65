import { fileURLToPath } from "node:url";
import { afterTest } from "./cleanup.js";
import { launchSource } from "./processes.js";
import { journal } from "./wait.js";

/** Starts worker.js, which finds Redis by REDIS_URL alone. */
export async function startWorker(redis, directive, options, messages = journal()) {
  const worker = launchSource(fileURLToPath(new URL("worker.js", import.meta.url)), {
    stdio: ["ignore", "pipe", "pipe", "ipc"],
    env: { REDIS_URL: redis.url, WORKER: JSON.stringify({ directive, options }) },
  });
  afterTest(worker.kill);
  await new Promise((ready) => worker.child.once("message", ready));
  worker.child.on("message", messages.add);
  return {
    ...worker,
    pay: (count = 1) => worker.child.send({ type: "pay", count }),
    finish: (value) => worker.child.send({ type: "finish", value }),
    /** Closes the one thing that keeps it alive, and answers with its exit code. */
    async stop() {
      worker.child.send({ type: "stop" });
      return (await worker.exited)[0];
    },
    says: (type, count = 1) => messages.reaches(count, (message) => message.type === type),
  };
}
