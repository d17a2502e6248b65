import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import v8 from "node:v8";
import { hashValue } from "../support/hash.js";
import { LocalLockStore, RedisLockStore } from "graphql-debounce-directive";
import { PAY_KEY, REPLAY, countingResolver, outcome, payApp } from "../support/app.js";
import { CALLS, HASHED, appFor } from "../fixtures/format-1.js";
import { clientOf, describeWithRedis, redisForTest } from "../support/stores.js";

// What a release wrote to Redis. Later releases must read it, so these fixtures never change.
const STORED = JSON.parse(readFileSync("test/fixtures/format-1.json", "utf8"));

test.each(HASHED)("hashed value %# is the documented text", (value, text) => {
  expect(hashValue(value)).toBe(createHash("sha256").update(text).digest("hex"));
});

describe("a list of ids and listed classes", () => {
  const { key, value } = JSON.parse(readFileSync("test/fixtures/format-1-classes.json", "utf8"));
  class Order {}
  const classes = { Order, Link: { class: URL, encode: String, decode: (text) => new URL(text) } };
  const order = Object.assign(new Order(), { id: 1, receipt: new URL("https://shop.example/1") });
  const payOn = (store, resolver) => {
    const options = { stores: { REDIS: store }, classes, getUser: () => ["acme, inc", 1] };
    return payApp(REPLAY, resolver, options).pay({}, null);
  };

  test("are still read", async () => {
    const store = new LocalLockStore();
    store.release(key, "other", { value, ttlMs: 60_000 });
    const replayed = outcome(await payOn(store, () => "ran again"));
    expect([replayed instanceof Order, replayed.id, replayed.receipt.href]).toEqual([
      true,
      1,
      order.receipt.href,
    ]);
  });

  test("are still written, with no `result` that an older server would replay", async () => {
    const store = new LocalLockStore();
    await payOn(store, () => order);
    const withoutBytes = (text) => text.replace(/"classed":"[^"]+"/, '"classed":""');
    expect(withoutBytes(store.tryAcquire(key, "other", 1).value)).toBe(withoutBytes(value));
  });
});

describeWithRedis("format 1", () => {
  let redis;
  beforeEach(async () => (redis = clientOf(await redisForTest())));

  test.each(Object.keys(CALLS))("%s is still read", async (name) => {
    const { key, value } = STORED[name];
    await redis.set(key, value, "PX", 60_000);
    const resolver = countingResolver();
    const response = await appFor(CALLS[name], resolver, redis)();
    // Through v8.deserialize, results come from another realm than this test's.
    expect(outcome(response)).toEqual(structuredClone(CALLS[name].duplicateGets));
    expect(resolver.count).toBe(0);
  });

  test.each(Object.keys(CALLS))("%s is still written", async (name) => {
    await appFor(CALLS[name], () => CALLS[name].duplicateGets, redis)();
    // The bytes of a result are Node's to choose.
    const withoutResult = (text) => text.replace(/"result":"[^"]+"/, '"result":""');
    expect(await redis.keys("*")).toEqual([STORED[name].key]);
    expect(withoutResult(await redis.get(STORED[name].key))).toBe(
      withoutResult(STORED[name].value),
    );
  });

  test("a lock is still read and written", async () => {
    await new RedisLockStore(redis).tryAcquire("k", "owner", 60_000);
    expect(await redis.get("k")).toBe("lock:owner");
    await redis.set(PAY_KEY, "lock:owner");
    expect(outcome(await payApp("", countingResolver(), { redis }).pay())).toBe("IN_PROGRESS");
  });

  test("so is a lock with the first pieces of a record", async () => {
    await redis.set(PAY_KEY, `lock:owner\nrecord:{"v":1,"result":"${"x".repeat(99_000)}`);
    const { pay } = payApp("windowMs: 60000", countingResolver(), { redis });
    expect(outcome(await pay())).toBe("IN_PROGRESS");
  });

  test("a value of unknown make refuses the call", async () => {
    await redis.set(PAY_KEY, "something else");
    expect(outcome(await payApp("", countingResolver(), { redis }).pay())).toBe("COMPLETED");
  });
});

describe("the format 16 of a newer V8", () => {
  const asNewer = (bytes) => bytes.fill(16, 1, 2);
  const recordIn = (store) => JSON.parse(store.tryAcquire(PAY_KEY, "other", 1).value);
  const payOn = async (store, result) =>
    outcome(await payApp(REPLAY, () => result, { stores: { REDIS: store } }).pay());

  test("is read", async () => {
    const [older, newer] = [new LocalLockStore(), new LocalLockStore()];
    await payOn(older, "paid");
    const result = asNewer(v8.serialize("paid")).toString("base64");
    const value = JSON.stringify({ ...recordIn(older), result });
    newer.release(PAY_KEY, "other", { value, ttlMs: 60_000 });
    expect(await payOn(newer, "paid again")).toBe("paid");
  });

  test("is written as 15", async () => {
    const { serialize } = v8;
    const spy = jest.spyOn(v8, "serialize").mockImplementation((it) => asNewer(serialize(it)));
    const store = new LocalLockStore();
    await payOn(store, "paid");
    expect(spy).toHaveBeenCalledTimes(1);
    spy.mockRestore();
    expect(Buffer.from(recordIn(store).result, "base64")[1]).toBe(15);
  });
});
