// A codec that stores an id meets a result that has none.
import { serialize } from "node:v8";
import { LocalLockStore } from "graphql-debounce-directive";
import { PAY_KEY, REPLAY, outcome, payApp } from "../support/app.js";
import { warnings } from "../support/cleanup.js";

const FIRST_ROW = { id: 1, _id: 1, order: { id: 1 } };
const DECLINED = { reason: "no funds", coupon: "SPRING" };

async function retryOf(result, codec) {
  const options = { stores: { REDIS: new LocalLockStore() }, codecs: { "Mutation.pay": codec } };
  const { pay } = payApp(REPLAY, () => result, options);
  expect(outcome(await pay())).toBe(result);
  return outcome(await pay());
}

test.each([
  ["an undefined id", ({ id }) => ({ id })],
  ["a null id", ({ id }) => ({ id: id ?? null })],
  ["an undefined orderId", ({ id }) => ({ orderId: id })],
  ["a nested id beside another", ({ id }) => ({ paymentId: 7, order: { id } })],
  ["an undefined id beside a shopId", ({ id }) => ({ id, shopId: 1 })],
  ["one item of a list", ({ id }) => [{ id: 2 }, { id }]],
  ["one id of a list", ({ id }) => [2, id]],
  ["a list", ({ id }) => [id]],
  ["a nested id", ({ order }) => ({ where: { id: order?.id } })],
  ["an empty object", ({ id }) => (id ? { id } : {})],
  ["an undefined id beside a value", ({ id, coupon }) => ({ id, coupon })],
  ["an undefined _id beside a value", async ({ _id, coupon }) => ({ _id, coupon })],
  ["an undefined orderId beside a userId", ({ id }) => ({ orderId: id, userId: "alice" })],
  ["a null id beside a value", ({ id }) => ({ id: id ?? null, reference: "r1" })],
  ["a deep gap", ({ id }) => ({ a: { b: { c: { d: { e: [id] } } } } })],
  ["nothing", ({ id }) => id],
])(
  "a row that is loaded by %s is not replayed, and the warning names isFailure",
  async (_what, encode) => {
    expect(await retryOf(DECLINED, { encode, decode: async () => FIRST_ROW })).toBe("COMPLETED");
    expect(warnings).toEqual([expect.stringContaining("have isFailure return true")]);
  },
);

test("nor is one whose record has such a gap", async () => {
  const store = new LocalLockStore();
  const decode = jest.fn(() => FIRST_ROW);
  const codecs = { "Mutation.pay": { encode: () => 1, decode } };
  const { pay } = payApp(REPLAY, () => DECLINED, { stores: { REDIS: store }, codecs });
  await pay({ user: "bob" });
  const record = JSON.parse(store.tryAcquire(PAY_KEY.replace("alice", "bob"), "a", 1).value);
  const result = serialize({ orderId: undefined, userId: 7 }).toString("base64");
  store.release(PAY_KEY, "a", { value: JSON.stringify({ ...record, result }), ttlMs: 60_000 });
  expect(outcome(await pay())).toBe("COMPLETED");
  expect(decode).not.toHaveBeenCalled();
});

test.each([
  ["null for an optional value", { orderId: 1, couponId: null }],
  ["an empty list", []],
  ["an id beside an undefined value", { id: 1, couponId: undefined }],
  ["a list of those", [{ _id: 1, couponId: undefined }]],
  ["only true", true],
])("a codec that stores %s replays", async (_what, stored) => {
  const codec = { encode: () => stored, decode: (it) => ({ loadedBy: it }) };
  expect(await retryOf({ ok: true }, codec)).toEqual({ loadedBy: stored });
  expect(warnings).toEqual([]);
});

test("a replay with an id encodes nothing again", async () => {
  const encode = jest.fn(({ id, note }) => ({ id, note }));
  expect(await retryOf(FIRST_ROW, { encode, decode: () => FIRST_ROW })).toBe(FIRST_ROW);
  expect(encode).toHaveBeenCalledTimes(1);
});
