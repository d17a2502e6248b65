import { sleep } from "../support/wait.js";
import { LEASE_MS, now } from "./settings.js";

const BRIEF_MS = 150;
const LONG_MS = 1.5 * LEASE_MS;

async function lasting(ms, begin, end) {
  begin();
  await sleep(ms);
  end();
}

async function restart(kill, start) {
  await kill();
  const diedAt = now();
  await start();
  return { diedAt };
}

const freeze = (ms) => ({
  effect: "outage",
  inflict: ({ node }) => lasting(ms, node.process.freeze, node.process.thaw),
});
const cut = (ms) => ({
  effect: "outage",
  inflict: ({ node }) => lasting(ms, node.proxy.cut, node.proxy.mend),
});

/** Only a fault with an `effect` can excuse anything, and excuses.js says when. */
export const FAULTS = {
  "kill a server": {
    effect: "death",
    inflict: ({ node }) => restart(node.process.kill, node.start),
  },
  "freeze a server past its leases": freeze(LONG_MS),
  "cut a server off past its leases": cut(LONG_MS),
  "swallow a server's traffic": {
    effect: "outage",
    inflict: ({ node }) => lasting(LONG_MS, node.proxy.blackhole, node.proxy.mend),
  },
  "restart Redis empty": {
    effect: "data loss",
    hitsAll: true,
    inflict: ({ redis }) => restart(redis.kill, redis.start),
  },
  "freeze a server briefly": freeze(BRIEF_MS),
  "cut a server off briefly": cut(BRIEF_MS),
  "delay a server's traffic": {
    inflict: ({ node }) => lasting(LEASE_MS, () => node.proxy.delay(40), node.proxy.mend),
  },
  "lose a reply": { inflict: ({ node }) => void node.proxy.loseReplyTo(/lock:/) },
  "freeze Redis briefly": {
    effect: "outage",
    hitsAll: true,
    inflict: ({ redis }) => lasting(BRIEF_MS, redis.freeze, redis.thaw),
  },
  "flush the scripts": { inflict: async ({ admin }) => void (await admin.script("FLUSH")) },
};

export const DATABASE_FAULTS = {
  "restart PostgreSQL": {
    hitsAll: true,
    inflict: ({ postgres }) => restart(postgres.crash, postgres.start),
  },
  "cut a server off from PostgreSQL": {
    inflict: ({ node }) => lasting(BRIEF_MS, node.databaseProxy.cut, node.databaseProxy.mend),
  },
  "lose the reply to a COMMIT": {
    inflict: ({ node }) => void node.databaseProxy.loseReplyTo(/COMMIT/),
  },
};
