import { RedisLockStore } from "graphql-debounce-directive";
import { clientOf, describeWithRedis, redisForTest } from "../../support/stores.js";

// Redis 7.2.4 prints the Lua number 1000000000 as 1e+9. This makes any version refuse a number.
const NO_NUMBERS = `local real = redis
local redis = setmetatable({ call = function(...)
  for _, it in ipairs({ ... }) do assert(type(it) ~= "number", "a Lua number") end
  return real.call(...)
end }, { __index = real })
`;
const ROUND_MS = 1_000_000_000;

describeWithRedis("every duration reaches Redis as digits", () => {
  test.each([10, 50_000])("with a record of %d bytes", async (length) => {
    const client = clientOf(await redisForTest());
    const run = client.eval.bind(client);
    client.eval = (script, ...rest) => run(NO_NUMBERS + script, ...rest);
    const store = new RedisLockStore(client);
    const value = "x".repeat(length);

    expect((await store.tryAcquire("key", "a", ROUND_MS, ROUND_MS)).state).toBe("acquired");
    expect(await store.extend("key", "a", ROUND_MS)).toBe(true);
    await store.release("key", "a", { value, ttlMs: ROUND_MS });
    const found = await store.tryAcquire("key", "b", ROUND_MS, ROUND_MS);
    expect(found.value).toBe(value);
    expect(found.ttlMs).toBeGreaterThan(ROUND_MS - 600_000);
  });
});
