import fc from "fast-check";
import { graphql } from "graphql";
import * as released from "../../.cache/released/dist/index.cjs";
import * as today from "../../dist/index.cjs";
import { schemaOf } from "../support/app.js";
import { times } from "../support/wait.js";

class Money {
  constructor(data) {
    this.data = data;
  }
}
class Price extends Money {
  helper = () => {};
  toJSON() {
    return [this.data];
  }
}
function ring(data) {
  const [a, b] = [new Price(data), new Price(1)];
  return [Object.assign(a, { next: b }), Object.assign(b, { next: a }), a];
}

const text = fc.oneof(
  fc.string({ unit: "binary" }),
  fc
    .tuple(fc.constantFrom("x", "\n", "🙂"), fc.integer({ min: 120, max: 260 }))
    .map(([it, n]) => it.repeat(n)),
  fc.constant("y".repeat(20_000)),
);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(
      text,
      fc.double(),
      fc.bigInt(),
      fc.date(),
      fc.uint8Array(),
      fc.constantFrom(null, undefined, true),
    ),
    fc.array(tie("value"), { maxLength: 4 }),
    fc.dictionary(text, tie("value"), { maxKeys: 3 }),
    tie("value").map((it) => times(70, () => it)),
    tie("value").map((it) => [new Map([[it, 1]]), new Set([it]), new Money(it), new Price(it)]),
    tie("value").map(ring),
  ),
}));
const orders = fc.array(
  fc.record({ lines: fc.array(fc.record({ sku: value }), { maxLength: 3 }) }),
  { maxLength: 3 },
);

const SDL = `scalar Any input Line { sku: Any } input Order { lines: [Line] }
  type Mutation {
    all(orders: [Order]): Int @debounce(prefix: "p", keyArgs: "*")
    some(orders: [Order]): Int @debounce(prefix: "p", keyArgs: ["orders.lines.sku", "orders"])
  }`;
const source = "mutation ($o: [Order]) { all(orders: $o) again: all(orders: $o) some(orders: $o) }";

function keysBy({ debounceDirectiveTransformer }) {
  const keys = [];
  const tryAcquire = (key) => keys.push(key) && { state: "acquired" };
  const stores = { REDIS: { tryAcquire, extend() {}, release() {} } };
  const schema = debounceDirectiveTransformer(schemaOf(SDL), { stores });
  return async (user, o) => {
    await graphql({ schema, source, contextValue: { user }, variableValues: { o } });
    return keys.splice(0);
  };
}

test("today's keys are those of the release, for any user and arguments", async () => {
  const [before, now] = [released, today].map(keysBy);
  const property = fc.asyncProperty(fc.option(text), orders, async (user, given) => {
    const keys = await before(user, given);
    expect([keys.length, await now(user, given)]).toEqual([3, keys]);
  });
  await fc.assert(property, { seed: 20_261_220, numRuns: 400 });
}, 120_000);
