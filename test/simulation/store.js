// A model of the lock store, and of the network between it and each server.
import { createHash } from "node:crypto";
import { clock } from "./clock.js";

export const OBJECTS = ["invoice1", "invoice2"];
const hashOf = (value) => createHash("sha256").update(JSON.stringify(value)).digest("hex");

/** Keeps the contract of `LockStore`, and remembers every lock and record that it ever held. */
export class Store {
  locks = [];
  records = [];
  #entries = new Map();

  tryAcquire(request) {
    const entry = (request.met = this.#live(request.key));
    if (entry?.value) {
      return { state: "recorded", value: entry.value, ttlMs: entry.until - clock.now };
    }
    if (entry && entry.owner !== request.owner) return { state: "locked" };
    request.lock = entry ?? this.#put(this.locks, request);
    request.lock.until = clock.now + request.leaseMs;
    return { state: "acquired" };
  }

  extend({ key, owner, leaseMs }) {
    const entry = this.#live(key);
    if (entry?.owner !== owner || entry.value) return false;
    entry.until = clock.now + leaseMs;
    return true;
  }

  release(request) {
    const entry = (request.met = this.#live(request.key));
    if (entry && (entry.value || entry.owner !== request.owner)) return;
    if (entry) this.#end(entry, "release");
    if (!request.record) return;
    const record = this.#put(this.records, request);
    record.value = request.record.value;
    record.until = clock.now + request.record.ttlMs;
  }

  loseData() {
    for (const key of this.#entries.keys()) {
      const entry = this.#live(key);
      if (entry) this.#end(entry, "data loss");
    }
  }

  #live(key) {
    const entry = this.#entries.get(key);
    return entry?.until > clock.now ? entry : undefined;
  }

  #put(list, request) {
    const { key, user, owner, server } = request;
    const from = clock.stamp();
    const entry = { key, user, owner, server, request, from, until: 0, endedBy: "expiry" };
    this.#entries.set(key, entry);
    list.push(entry);
    return entry;
  }

  #end(entry, cause) {
    entry.until = clock.stamp();
    entry.endedBy = cause;
    this.#entries.delete(entry.key);
  }
}

/** How each mishap changes the trip of a request. `ms` is a random delay. */
const EFFECTS = {
  "lost request": (trip) => (trip.outMs = Infinity),
  "lost reply": (trip) => (trip.backMs = Infinity),
  "late request": (trip, ms) => (trip.outMs += ms),
  "late reply": (trip, ms) => (trip.backMs += ms),
  // It lands twice. The server hears the first answer if it is repeated, and the second if resent.
  repeated: (trip, ms) => (trip.copyMs = trip.outMs + ms),
  resent(trip, ms) {
    trip.copyMs = trip.outMs;
    trip.outMs += ms;
  },
  error: (trip) => Object.assign(trip, { fails: true, lands: false }),
  "error after the write": (trip) => (trip.fails = true),
  down: (trip) => Object.assign(trip, { fails: true, lands: false, isInstant: true }),
  hangs: (trip, _ms, fault) => (trip.outMs += fault.at + fault.lastsMs - clock.now),
  "slow, then silent"(trip, ms, fault) {
    if (clock.now < fault.at + fault.lastsMs / 3) trip.backMs += Math.ceil(ms / 2);
    else trip.outMs = Infinity;
  },
};

/** The `LockStore` that one server is given. */
export function connect(world, server) {
  function send(method, key, owner, leaseMs, windowMs, record) {
    const request = {
      server,
      method,
      key,
      /** Whose lock it is: that of a user, or of an object. */
      user: /user\d/.exec(key)?.[0] ?? OBJECTS.find((name) => key.endsWith(hashOf([name]))),
      owner,
      leaseMs,
      record,
      /** Only a call's own acquire passes the field's window, and not that of an owed record. */
      isClaim: windowMs !== undefined,
      sentAt: clock.stamp(),
      step: clock.step,
      landedAt: Infinity,
      heardAt: Infinity,
      mishap: undefined,
      hasFailed: false,
      answer: undefined,
      met: undefined,
      lock: undefined,
    };
    world.requests.push(request);
    return travel(world, request, tripOf(world, request));
  }
  return {
    tryAcquire: (key, owner, leaseMs, windowMs) =>
      send("tryAcquire", key, owner, leaseMs, windowMs),
    extend: (key, owner, leaseMs) => send("extend", key, owner, leaseMs),
    release: (key, owner, record) => send("release", key, owner, undefined, undefined, record),
  };
}

function tripOf({ plan, random }, request) {
  const trip = {
    outMs: random.between(0, plan.latencyMs),
    backMs: random.between(0, plan.latencyMs),
    copyMs: Infinity,
    lands: true,
    fails: false,
    isInstant: false,
  };
  for (const fault of plan.faults) {
    if (!strikes(fault, request)) continue;
    for (const mishap of fault.mishaps) {
      if (!random.chance(fault.share)) continue;
      EFFECTS[mishap](trip, random.between(1, fault.delayMs), fault);
      request.mishap = request.mishap ? `${request.mishap}, ${mishap}` : mishap;
    }
  }
  trip.isInstant ||= plan.latencyMs === 0 && !request.mishap;
  return trip;
}

function strikes({ kind, at, lastsMs, server, method }, request) {
  if (kind !== "network" || clock.now < at || clock.now >= at + lastsMs) return false;
  return (
    (server ?? request.server.id) === request.server.id &&
    (method ?? request.method) === request.method
  );
}

function travel(world, request, trip) {
  function land() {
    if (!trip.lands) return;
    request.landedAt = clock.stamp();
    request.answer = world.store[request.method](request);
  }
  function hear() {
    request.heardAt = clock.stamp();
    request.hasFailed = trip.fails;
    if (trip.fails) throw new Error("the store failed");
    const grants = request.server.latestGrants;
    const isLatest = !(grants[request.user]?.sentAt > request.sentAt);
    if (request.isClaim && request.lock && isLatest) grants[request.user] = request;
    return request.answer;
  }
  if (trip.isInstant) {
    land();
    return hear();
  }
  function schedule(ms, server, callback) {
    if (ms === Infinity) return;
    clock.after(ms, server, callback);
    if (request.mishap) world.calmAt = Math.max(world.calmAt, clock.now + ms);
  }
  function landCopy() {
    const copy = {
      ...request,
      isCopy: true,
      landedAt: clock.stamp(),
      heardAt: Infinity,
      lock: undefined,
    };
    copy.answer = world.store[copy.method](copy);
    world.copies.push(copy);
  }
  return new Promise((resolve, reject) => {
    function deliver() {
      try {
        resolve(hear());
      } catch (error) {
        reject(error);
      }
    }
    schedule(trip.copyMs, undefined, landCopy);
    schedule(trip.outMs, undefined, () => {
      land();
      schedule(trip.backMs, request.server, deliver);
    });
  });
}
