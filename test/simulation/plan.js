// What a seed decides before anything runs: the options, the calls, the faults and the changes of mode.

/** What can befall one request to the store. store.js gives each its effect. */
const MISHAPS = [
  "lost request",
  "lost reply",
  "late request",
  "late reply",
  "repeated",
  "resent",
  "error",
  "error after the write",
  "down",
  "hangs",
  "slow, then silent",
];

/** Enough users for so many time-outs in a row that a server stops asking the store. */
const CROWD = 9;

/** The same numbers for the same seed, from Mulberry32. */
export function randomFrom(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  function next() {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 15), state | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  }
  return {
    next,
    chance: (share) => next() < share,
    between: (min, max) => Math.floor(min + next() * (max - min + 1)),
    pick: (...choices) => choices[Math.floor(next() * choices.length)],
  };
}

export function makePlan(random) {
  const settings = pickSettings(random);
  const calls = [];
  for (let count = random.between(4, 14); count > 0; count--) {
    calls.push(pickCall(random, settings, calls));
  }
  const faults = [];
  for (let count = random.between(0, 5); count > 0; count--) {
    faults.push(pickFault(random, settings, calls));
  }
  if (settings.users === CROWD) addCrowd(random, settings, calls, faults);
  const switches = [];
  for (let count = random.chance(0.25) ? random.between(1, 6) : 0; count > 0; count--) {
    switches.push(pickSwitch(random, calls));
  }
  return { ...settings, calls: calls.sort((a, b) => a.at - b.at), faults, switches };
}

function pickSettings({ pick, chance }) {
  const windowMs = pick(0, 200, 1000, 1000, 3000, 60_000);
  const replay = windowMs >= 1000 && chance(0.6);
  const leaseMs = pick(300, 600, 1500);
  const objects = pick(0, 0, 0, 0, 0, 0, 1, 2);
  return {
    servers: pick(2, 3),
    users: chance(0.03) ? CROWD : pick(1, 1, 2, 3) + objects,
    /** How many invoices the users share through lockOn. At 0 the field has no lockOn. */
    objects,
    /** One way. At 0 the store answers synchronously. Above that, messages overtake each other. */
    latencyMs: pick(0, 1, 3, 5, 5),
    windowMs,
    replay,
    hasIdempotencyKey: replay && chance(0.7),
    commitOnce: windowMs > 0 && chance(0.25),
    manual: chance(0.25),
    onStoreError: pick("reject", "local", "allow"),
    leaseMs,
    maxHoldMs: pick(leaseMs / 2, 2 * leaseMs, 300_000, 300_000),
    waitMs: pick(100, 400, 1500),
    storeTimeoutMs: pick(60, 100, 200, 500),
  };
}

function pickCall(random, settings, earlier) {
  const { pick, chance, between } = random;
  const { leaseMs, windowMs } = settings;
  const workMs = pick(0, between(1, 20), between(1, 200), between(1, 200), between(1, 3 * leaseMs));
  const other = pick(...earlier);
  // Duplicates matter most where something of an earlier call begins or runs out.
  const gapMs = pick(0, 0, 0, leaseMs, Math.min(windowMs, 3000), between(0, leaseMs));
  return {
    at: other ? near(random, other) + gapMs : 50,
    server: between(0, settings.servers - 1),
    user: `user${between(1, settings.users)}`,
    cents: chance(0.1) ? 200 : 100,
    workMs,
    outcome: pick("success", "success", "success", "throw", "failure as data"),
    isNested: settings.manual && chance(0.2),
    /** As from a time-out around runDebounced, which starts it again beside the first. */
    retryAfterMs: settings.manual && chance(0.2) ? between(1, workMs + 20) : undefined,
    transaction: settings.commitOnce ? pickTransaction(random) : undefined,
  };
}

function pickTransaction({ pick, chance }) {
  if (chance(0.6)) return "commits";
  return pick("rolls back", "is tried again", "loses the commit's reply", "undoes the claim");
}

function pickFault(random, settings, calls) {
  const { pick, chance, between } = random;
  const { leaseMs, storeTimeoutMs } = settings;
  // A fault at a random time would mostly meet no call. Only a long call has renewals to disturb.
  const [one, other] = [pick(...calls), pick(...calls)];
  const call = one.workMs > other.workMs ? one : other;
  const at = near(random, call);
  const lastsMs = between(1, pick(30, 2 * storeTimeoutMs, leaseMs, 3 * leaseMs));
  const { server } = call;
  if (chance(0.3)) {
    return { at, kind: pick("data loss", "death", "freeze", "drain", "drain"), server, lastsMs };
  }
  return {
    at,
    kind: "network",
    server: chance(0.7) ? server : undefined,
    lastsMs,
    mishaps: chance(0.6) ? [pick(...MISHAPS)] : [pick(...MISHAPS), pick(...MISHAPS)],
    method: chance(0.6) ? undefined : pick("tryAcquire", "extend", "release"),
    share: pick(0.5, 1, 1),
    delayMs: pick(storeTimeoutMs, 2 * storeTimeoutMs, leaseMs, 2 * leaseMs),
  };
}

/** A flag reaches one server or all of them, often while a call is running. */
function pickSwitch(random, calls) {
  const { pick, chance } = random;
  const call = pick(...calls);
  return {
    at: chance(0.2) ? 0 : near(random, call),
    server: chance(0.5) ? call.server : undefined,
    mode: pick("enforce", "observe", "observe", "off"),
  };
}

/** Many calls come to one server while the store is silent, and just after. */
function addCrowd(random, settings, calls, faults) {
  const { storeTimeoutMs } = settings;
  const lastsMs = random.between(storeTimeoutMs, 4 * storeTimeoutMs);
  const mishaps = [random.pick("lost request", "lost reply", "hangs")];
  faults.push({ at: 0, kind: "network", server: 0, lastsMs, mishaps, share: 1, delayMs: 1 });
  for (let count = 0; count < 25; count++) {
    const at = random.between(0, lastsMs + 2 * storeTimeoutMs);
    calls.push({ ...pickCall(random, settings, calls), server: 0, at });
  }
}

function near({ pick, between }, { at, workMs }) {
  const moment = at + pick(0, workMs, between(0, workMs));
  return Math.max(0, moment + pick(0, between(-10, 10), between(-50, 50)));
}
