import { sleep } from "../support/wait.js";
import { LEASE_MS } from "./checker.js";

const BRIEF_MS = 150;
const LONG_MS = 1.5 * LEASE_MS;
const OUTLIVED = "holder outlived its lease";

async function lasting(ms, begin, end) {
  begin();
  await sleep(ms);
  end();
}

const freeze =
  (ms) =>
  ({ node }) =>
    lasting(ms, node.process.freeze, node.process.thaw);
const cut =
  (ms) =>
  ({ node }) =>
    lasting(ms, node.proxy.cut, node.proxy.mend);

/** Only a fault with `excuses` may lead to a second run. The guard must ride out the others. */
export const FAULTS = {
  "kill a server": {
    excuses: "holder died",
    inflict: ({ node }) => node.process.kill().then(node.start),
  },
  "freeze a server past its leases": { excuses: OUTLIVED, inflict: freeze(LONG_MS) },
  "cut a server off past its leases": { excuses: OUTLIVED, inflict: cut(LONG_MS) },
  "swallow a server's traffic": {
    excuses: OUTLIVED,
    inflict: ({ node }) => lasting(LONG_MS, node.proxy.blackhole, node.proxy.mend),
  },
  "restart Redis empty": {
    excuses: "Redis lost data",
    inflict: ({ redis }) => redis.kill().then(redis.start),
  },
  "freeze a server briefly": { inflict: freeze(BRIEF_MS) },
  "cut a server off briefly": { inflict: cut(BRIEF_MS) },
  "delay a server's traffic": {
    inflict: ({ node }) => lasting(LEASE_MS, () => node.proxy.delay(40), node.proxy.mend),
  },
  "lose a reply": { inflict: ({ node }) => void node.proxy.loseReplyTo(/lock:/) },
  "freeze Redis briefly": { inflict: ({ redis }) => lasting(BRIEF_MS, redis.freeze, redis.thaw) },
  "flush the scripts": { inflict: ({ admin }) => admin.script("FLUSH") },
};
