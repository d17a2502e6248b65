import { once } from "node:events";
import { connect, createServer } from "node:net";
import { freePort } from "./processes.js";
import { sleep } from "./wait.js";

/** A TCP proxy to a loopback port that loses, holds back and delays what passes through it. */
export async function startProxy(firstTarget) {
  const links = new Set();
  let target = firstTarget;
  let mode = "open";
  let delayMs = 0;
  let bytesPerMs = Infinity;
  let replyTrap;
  let requestTrap;

  const server = createServer({ noDelay: true }, (client) => {
    client.on("error", () => {});
    if (mode === "cut") return client.resetAndDestroy();
    const upstream = connect({ port: target, host: "127.0.0.1", noDelay: true });
    const link = { client, upstream, isDead: mode === "dead", queue: Promise.resolve() };
    links.add(link);
    const close = () => {
      links.delete(link);
      client.destroy();
      upstream.destroy();
    };
    client.on("close", close);
    upstream.on("error", close).on("close", () => link.queue.then(close));

    const forward = (to, chunk, gate) => {
      if (link.isDead) return;
      const due = delayMs > 0 && new Promise((resolve) => setTimeout(resolve, delayMs));
      link.queue = Promise.all([link.queue, gate, due])
        .then(() => bytesPerMs < Infinity && sleep(chunk.length / bytesPerMs))
        .then(() => to.write(chunk));
    };
    client.on("data", (chunk) => {
      if (replyTrap?.pattern.test(chunk)) [link.doom, replyTrap] = [replyTrap.sprung, undefined];
      const held = requestTrap?.pattern.test(chunk) ? requestTrap : undefined;
      if (held) requestTrap = undefined;
      forward(upstream, chunk, held?.gate);
    });
    upstream.on("data", (chunk) => {
      if (!link.doom) return forward(client, chunk);
      close();
      link.doom();
    });
  });
  const port = await freePort();
  await once(server.listen(port, "127.0.0.1"), "listening");
  const dropConnections = () => links.forEach(({ client }) => client.destroy());

  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    dropConnections,
    connectionCount: () => links.size,
    /** Drops every connection, and new ones until `mend`. */
    cut() {
      mode = "cut";
      dropConnections();
    },
    /** Swallows all traffic. Connections that met this stay dead after `mend`. */
    blackhole() {
      mode = "dead";
      for (const link of links) link.isDead = true;
    },
    delay: (ms) => (delayMs = ms),
    throttle: (bytesPerSecond) => (bytesPerMs = bytesPerSecond / 1000),
    mend() {
      mode = "open";
      delayMs = 0;
    },
    /** New connections go to another port. */
    retarget: (newTarget) => (target = newTarget),
    /** Lets the next matching request through, and drops the connection in place of its reply. */
    loseReplyTo: (pattern) => new Promise((sprung) => (replyTrap = { pattern, sprung })),
    /** Holds back the next matching request, and all behind it, until the answer is called. */
    holdRequest(pattern) {
      let letThrough;
      requestTrap = { pattern, gate: new Promise((resolve) => (letThrough = resolve)) };
      return letThrough;
    },
    hasHeldRequest: () => requestTrap === undefined,
    async stop() {
      dropConnections();
      await once(server.close(), "close");
    },
  };
}
