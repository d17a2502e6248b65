// The course of each fault: payments under way, the fault, and a success from every server.
import { sleep, times } from "../support/wait.js";
import { LEASE_MS, SERVERS, now } from "./settings.js";

const HEAD_START_MS = 200;
const GIVE_UP_MS = 10_000;
const FAULTS_PER_PROGRESS_LINE = 100;

/** Every fault of `kinds` once, in a seeded order, and then all of them again. */
export async function inflictFaults({ world, clients, kinds, random, isLocal, calmMs, isEnough }) {
  const faults = [];
  const lateRetries = [];
  // A thawed server accepts one connection per turn of its event loop, so a new one would wait behind
  // all that were abandoned meanwhile. A probe that timed out would lose its own, so it is patient.
  const probes = times(SERVERS, () => clients.newProbe(GIVE_UP_MS));
  let deck = [];

  /**
   * Chance alone leaves few payments under way at a fault, and none that is retried late. These
   * end before, in and after its first moments, and come again when no lease is left to hide behind.
   */
  function straddle(server) {
    const payments = times(10, (i) => clients.newPayment(HEAD_START_MS - 50 + 40 * i));
    const sendAll = (to) => Promise.all(payments.map((payment) => clients.send(to, payment)));
    const sent = sendAll(server);
    return async () => {
      await Promise.all([sent, sleep(1.5 * LEASE_MS)]);
      await sendAll((server + 1) % SERVERS);
    };
  }

  async function succeeds(server) {
    const payment = clients.newPayment(0);
    const { id } = await probes[server](server, payment);
    if (!id || !isLocal) return Boolean(id);
    // "local" succeeds without Redis too, so it counts only if another server can replay it.
    return (await probes[server]((server + 1) % SERVERS, payment)).id === id;
  }

  async function recovery(server) {
    const end = world.runningTime() + GIVE_UP_MS;
    for (; world.runningTime() < end; await sleep(20)) {
      if (await succeeds(server)) return { hasSucceeded: true, at: now() };
    }
    return { hasSucceeded: false, at: now() };
  }

  // This opens the probes' connections. A server's first calls are slow, and that is no fault's doing.
  await Promise.all(times(SERVERS, recovery));
  while (!isEnough(faults.length)) {
    if (deck.length === 0) deck = Object.keys(kinds);
    const [name] = deck.splice(random(deck.length), 1);
    const { effect, hitsAll, inflict } = kinds[name];
    const target = random(SERVERS);

    await sleep(calmMs);
    const retryLate = straddle(target);
    await sleep(HEAD_START_MS);
    const fault = { name, effect, server: hitsAll ? undefined : target, start: now() };
    Object.assign(fault, await inflict({ ...world, node: world.nodes[target] }), { end: now() });
    fault.recoveries = await Promise.all(times(SERVERS, recovery));
    faults.push(fault);
    lateRetries.push(retryLate());
    if (faults.length % FAULTS_PER_PROGRESS_LINE === 0) {
      console.error(`So far: ${faults.length} faults, ${clients.requestCount()} requests`);
    }
    if (fault.recoveries.some(({ hasSucceeded }) => !hasSucceeded)) break;
  }
  // Meanwhile the locks of dead holders run out.
  await Promise.all(lateRetries);
  return faults;
}
