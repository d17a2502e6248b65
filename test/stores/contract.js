import { times, until } from "../support/wait.js";

const LONG = 60_000;
const ACQUIRED = { state: "acquired" };
const LOCKED = { state: "locked" };
const record = (value, ttlMs = LONG) => ({ value, ttlMs });
const recorded = (value) => ({ state: "recorded", value, ttlMs: expect.any(Number) });

/** What every LockStore promises. `newStore` gives an empty one. */
export function storeContract(newStore) {
  let store;
  beforeEach(() => void (store = newStore()));
  const acquire = async (owner, leaseMs = LONG, key = "k") => store.tryAcquire(key, owner, leaseMs);
  const takeOver = (owner) => until(async () => (await acquire(owner)).state === "acquired");

  test("of many simultaneous owners one gets the lock", async () => {
    const results = await Promise.all(times(300, (i) => acquire(`owner${i}`)));
    expect(results.filter(({ state }) => state === "acquired")).toHaveLength(1);
    expect(results.filter(({ state }) => state === "locked")).toHaveLength(299);
  });

  test("an owner may be any text", async () => {
    const owners = ["a", "a\nrelease=0,lock:a", "a,b=ü", ""];
    await Promise.all(owners.map((owner, i) => acquire(owner, LONG, `k${i}`)));
    const extended = owners.flatMap((owner) =>
      owners.map((_, i) => store.extend(`k${i}`, owner, LONG)),
    );
    expect(await Promise.all(extended)).toEqual(times(16, (i) => i % 5 === 0));
  });

  test("keys do not affect each other", async () => {
    await acquire("a");
    expect(await acquire("b", LONG, "other")).toEqual(ACQUIRED);
  });

  test("a repeated acquire by the holder wins again", async () => {
    await acquire("a");
    expect(await acquire("a")).toEqual(ACQUIRED);
    expect(await acquire("b")).toEqual(LOCKED);
  });

  test.each(["tryAcquire", "extend"])("%s by the holder restarts its lease", async (method) => {
    await acquire("a");
    expect(await store[method]("k", "a", 1)).toBeTruthy();
    await takeOver("b");
  });

  test("only the holder can extend or release", async () => {
    await acquire("a");
    expect(await store.extend("k", "b", 1)).toBe(false);
    await store.release("k", "b");
    await store.release("k", "b", record("b's"));
    expect(await acquire("c")).toEqual(LOCKED);
    expect(await store.extend("k", "a", LONG)).toBe(true);
    await store.release("k", "a");
    expect(await acquire("c")).toEqual(ACQUIRED);
  });

  test("a late holder cannot release its successor's lock", async () => {
    await acquire("a", 5);
    await takeOver("b");
    expect(await store.extend("k", "a", LONG)).toBe(false);
    await store.release("k", "a");
    expect(await acquire("c")).toEqual(LOCKED);
  });

  test("extend does not bring a lock back", async () => {
    expect(await store.extend("k", "a", LONG)).toBe(false);
    expect(await acquire("b")).toEqual(ACQUIRED);
  });

  test.each(["", "lock:a", "ü 🙂 \n", "x".repeat(2 ** 21)].map((value) => [value.length, value]))(
    "a record of %i characters comes back whole, with its time left",
    async (_length, value) => {
      await acquire("a", 10 * LONG);
      await store.release("k", "a", record(value));
      for (const found of await Promise.all([acquire("a"), acquire("b"), acquire("c")])) {
        expect(found).toEqual(recorded(value));
        expect(found.ttlMs).toBeLessThanOrEqual(LONG);
        expect(found.ttlMs).toBeGreaterThan(LONG / 2);
      }
    },
  );

  test("nobody changes a record, not even by repeating the release that left it", async () => {
    await acquire("a");
    await store.release("k", "a", record("first"));
    await store.release("k", "a");
    await store.release("k", "b", record("second"));
    expect(await store.extend("k", "a", 1)).toBe(false);
    expect(await acquire("c")).toEqual(recorded("first"));
  });

  test("a record is left even if the lock has vanished", async () => {
    await store.release("k", "a", record("late"));
    expect(await acquire("b")).toEqual(recorded("late"));
  });

  test("a record expires", async () => {
    await acquire("a");
    await store.release("k", "a", record("brief", 5));
    await takeOver("b");
  });
}
