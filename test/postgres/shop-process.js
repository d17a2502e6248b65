// The shop in a process that tests can kill or freeze. It reports over IPC.
import { deferred } from "../support/wait.js";
import { openPool, shopOf } from "./shop.js";

const { url, poolSize, settings } = JSON.parse(process.env.SHOP);
const shop = shopOf(openPool(url, poolSize), settings);
const resumed = deferred();

function pause() {
  process.send({ type: "paused" });
  return resumed.promise;
}

process.on("message", async ({ type, id, user, pauseAt }) => {
  if (type === "resume") return resumed.resolve();
  process.send({ type: "answer", id, answer: await shop.pay(user, { [pauseAt]: pause }) });
});
process.on("disconnect", () => process.exit());
process.send({ type: "ready" });
