// A query that reaches several parents with one id, and the requests after it.
import { REPLAY, WINDOW, appOf, heldResolver, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { local, onBothStores } from "../support/stores.js";
import { times } from "../support/wait.js";

const product = (currency) => ({ id: 1, currency });
const productsIn = (...currencies) => ({ products: currencies.map(product) });
const priceOf = () => jest.fn(async ({ currency }) => currency);

/** The products come from the request's context. */
function shop(use, price, options) {
  const sdl = `type Product { price: String @debounce(prefix: "p" ${use}) }
    type Query { products: [Product] }`;
  const Query = { products: (_source, _args, { products }) => products };
  const app = appOf(schemaOf(sdl, { Query, Product: { price } }), options);
  async function prices(context) {
    const { data, errors = [] } = await app.call("{ products { price } }", context);
    const reasonAt = (i) => errors.find(({ path }) => path[1] === i).extensions.reason;
    return data.products.map(({ price }, i) => price ?? reasonAt(i));
  }
  return { ...app, prices };
}

onBothStores(({ server }) => {
  test("each different parent has one run, and only the first takes a lock", async () => {
    const price = priceOf();
    const { prices, events } = shop(WINDOW, price, server());
    const currencies = ["EUR", "USD", "EUR", "GBP", "USD"];
    expect(await prices(productsIn(...currencies))).toEqual(currencies);
    expect(price).toHaveBeenCalledTimes(3);
    expect(events.filter(({ type }) => type === "acquired")).toMatchObject([
      { key: "debounce:p:alice:Product.price:id=1" },
    ]);
    expect(warnings).toEqual([]);
  });

  test("a request whose first call is refused runs none", async () => {
    const price = heldResolver();
    const both = () => shop(WINDOW, price, server()).prices(productsIn("EUR", "USD"));
    const first = both();
    await price.run(2);
    expect(await both()).toEqual(["IN_PROGRESS", "IN_PROGRESS"]);
    for (const { finish } of price.runs) finish("priced");
    await first;
    expect(await both()).toEqual(["COMPLETED", "COMPLETED"]);
    expect(price.runs).toHaveLength(2);
  });

  test("a retry is replayed the first parent's result, and runs the others", async () => {
    const price = priceOf();
    const { prices } = shop(REPLAY, price, server());
    await prices(productsIn("EUR", "USD"));
    expect(await prices(productsIn("EUR", "GBP"))).toEqual(["EUR", "GBP"]);
    expect(price).toHaveBeenCalledTimes(3);
  });

  test("a later request in dollars is refused, and does not get the euro price", async () => {
    const { prices } = shop(REPLAY, priceOf(), server());
    await prices(productsIn("EUR"));
    expect(await prices(productsIn("USD"))).toEqual(["COMPLETED"]);
    expect(await prices(productsIn("USD", "EUR"))).toEqual(["COMPLETED", "COMPLETED"]);
    expect(await prices(productsIn("EUR"))).toEqual(["EUR"]);
  });

  test("with an idempotency key, a retry is replayed though its parent has changed", async () => {
    const { prices } = shop(REPLAY, priceOf(), server());
    await prices({ ...productsIn("EUR"), idempotencyKey: "k" });
    expect(await prices({ ...productsIn("USD"), idempotencyKey: "k" })).toEqual(["EUR"]);
  });

  test("for a parent that is not plain, the id decides", async () => {
    class Product {}
    const entityIn = (currency) => ({
      products: [Object.assign(new Product(), product(currency))],
    });
    const { prices } = shop(REPLAY, priceOf(), server());
    await prices(entityIn("EUR"));
    expect(await prices(entityIn("USD"))).toEqual(["EUR"]);
  });
});

test("onDuplicate answers each refused parent by itself", async () => {
  const onDuplicate = (_error, { source }) => `old ${source.currency}`;
  const { prices } = shop(WINDOW, priceOf(), local({ onDuplicate }));
  await prices(productsIn("EUR"));
  expect(await prices(productsIn("EUR", "USD"))).toEqual(["old EUR", "old USD"]);
});

test("thousands of different parents read what they have in common once", async () => {
  const ownKeys = jest.fn(Reflect.ownKeys);
  const catalogue = new Proxy({ ...times(1000, String) }, { ownKeys });
  const currencies = times(3000, String);
  const products = currencies.map((it) => ({ ...product(it), catalogue }));
  expect(await shop(WINDOW, priceOf(), local()).prices({ products })).toEqual(currencies);
  expect(ownKeys).toHaveBeenCalledTimes(1);
});

test.each(["maker", "id"])(
  "a parent whose %s loads leaves no rejection unhandled",
  async (name) => {
    const promise = new Promise(() => {});
    const then = jest.spyOn(promise, "then");
    const products = [Object.defineProperty({}, name, { get: () => promise })];
    expect(await shop(REPLAY, () => "EUR", local()).prices({ products })).toEqual(["EUR"]);
    expect(then).toHaveBeenCalledWith(undefined, expect.any(Function));
  },
);

test("a getter that gives plain data tells parents with no id apart", async () => {
  const { prices } = shop(REPLAY, priceOf(), local());
  const priceIn = (currency) =>
    prices({ products: [Object.defineProperty({}, "currency", { get: () => currency })] });
  await priceIn("EUR");
  expect(await priceIn("EUR")).toEqual(["EUR"]);
  expect(await priceIn("USD")).toEqual(["COMPLETED"]);
});
