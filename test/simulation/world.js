// Plays one plan on servers, a store and a database, and keeps all that happened for the checks.
import { clock } from "./clock.js";
import { Database } from "./database.js";
import { disableAsyncStorages } from "./library.js";
import { makePlan, randomFrom } from "./plan.js";
import { Server } from "./server.js";
import { Store } from "./store.js";

/** Far more than the longest call and a lease, and less than the longest window. */
const LAST_DRAIN_MS = 15_000;
/** The library's shared timers notice at their next tick that they have nothing left to do. */
const LONGEST_TICK_MS = 250;
/** A dead server is one that is frozen until long after the checks. */
const AFTER_THE_END = 1_000_000;

export class World {
  store = new Store();
  calls = [];
  requests = [];
  /** The second landings of requests. */
  copies = [];
  drains = [];
  /** When the last planned call has come, the last fault is over, and what it delayed has arrived. */
  calmAt = 0;

  /** With a `storedPlan`, the seed decides only the delays and chances along the way. */
  constructor(seed, libraries, storedPlan) {
    clock.reset();
    this.random = randomFrom(seed);
    Math.random = this.random.next;
    this.plan = storedPlan ?? makePlan(this.random);
    this.database = new Database(this.random);
    this.servers = libraries
      .slice(0, this.plan.servers)
      .map((library, id) => new Server(this, id, library));
  }

  async play() {
    for (const { at, server, mode } of this.plan.switches) {
      const reached = server === undefined ? this.servers : [this.servers[server]];
      clock.after(at, undefined, () => reached.forEach((it) => (it.mode = mode)));
    }
    for (const call of this.plan.calls) {
      const server = this.servers[call.server];
      clock.after(call.at, server, () => server.diedAt === Infinity && server.serve(call));
      this.calmAt = Math.max(this.calmAt, call.at);
    }
    for (const fault of this.plan.faults) {
      clock.after(fault.at, undefined, () => this.#inflict(fault));
      this.calmAt = Math.max(this.calmAt, fault.at + fault.lastsMs);
    }
    while (clock.now <= this.calmAt) await clock.run(this.calmAt + 1);
    for (const server of this.servers) clock.after(0, server, () => this.#shutDown(server));
    await clock.run(clock.now + 2 * LAST_DRAIN_MS);
  }

  /** Lets dead servers finish, since the next seed uses their copies of the library. */
  async clear() {
    await clock.run(2 * AFTER_THE_END);
    disableAsyncStorages();
    const drained = this.drains.filter(({ isLast, isDone }) => isLast && isDone);
    if (drained.length < this.servers.length) throw new Error("A dead server did not drain.");
  }

  #inflict({ kind, server: id, lastsMs }) {
    const server = this.servers[id];
    if (kind === "data loss") this.store.loseData();
    if (kind === "drain") clock.after(0, server, () => server.drain(lastsMs));
    if (kind === "freeze") {
      server.pausedUntil = Math.max(server.pausedUntil, clock.now + lastsMs);
      server.freezes.push({ from: clock.now, until: clock.now + lastsMs });
    }
    if (kind === "death" && server.diedAt === Infinity) {
      server.pausedUntil = AFTER_THE_END;
      server.diedAt = clock.stamp();
      this.database.disconnect(server);
    }
  }

  async #shutDown(server) {
    const drain = await server.drain(LAST_DRAIN_MS);
    drain.isLast = true;
    clock.after(LONGEST_TICK_MS + 1, undefined, () => (drain.hasTimer = clock.hasTimerOf(server)));
  }
}
