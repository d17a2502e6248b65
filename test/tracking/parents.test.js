// A query that reaches several parents with one id, and the duplicates of that query.
import { REPLAY, WINDOW, appOf, heldResolver, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { local, onBothStores } from "../support/stores.js";
import { deferred, times } from "../support/wait.js";

const KEY = "debounce:p:alice:Product.price:id=1";
const PRICES = "{ products { price } }";
const product = (currency) => ({ id: 1, currency });
const BOTH = { products: [product("EUR"), product("USD")] };
const priceOf = () => jest.fn(async ({ currency }) => currency);

/** The products come from the request's context. */
function shop(use, price, options) {
  const sdl = `type Product { price: String @debounce(prefix: "p" ${use}) }
    type Query { products: [Product] }`;
  const Query = { products: (_source, _args, { products }) => products };
  const app = appOf(schemaOf(sdl, { Query, Product: { price } }), options);
  async function prices(context) {
    const { data, errors = [] } = await app.call(PRICES, context);
    const reasonAt = (i) => errors.find(({ path }) => path[1] === i).extensions.reason;
    return data.products.map(({ price }, i) => price ?? reasonAt(i));
  }
  return { ...app, prices };
}

onBothStores(({ server }) => {
  test("the first keeps its key, and each later one gets a number", async () => {
    const { prices, events } = shop(WINDOW, priceOf(), server());
    const products = ["EUR", "USD", "EUR", "GBP", "USD"];
    expect(await prices({ products: products.map(product) })).toEqual(products);
    const keys = events.filter(({ type }) => type === "acquired").map(({ key }) => key);
    expect(keys).toEqual([KEY, `${KEY}:n=2`, `${KEY}:n=3`]);
    expect(warnings).toEqual([]);
  });

  test.each([
    [WINDOW, ["COMPLETED", "COMPLETED"]],
    [REPLAY, ["EUR", "USD"]],
  ])("a duplicate request runs neither (%s)", async (use, answers) => {
    const price = priceOf();
    await shop(use, price, server()).prices(BOTH);
    expect(await shop(use, price, server()).prices(BOTH)).toEqual(answers);
    expect(price).toHaveBeenCalledTimes(2);
  });

  test("a duplicate that overtakes the request does not take its second parent's lock", async () => {
    const [price, late] = [heldResolver(), deferred()];
    const first = shop("", price, server()).prices({ products: [product("EUR"), late.promise] });
    await price.run();
    expect(await shop("", price, server()).prices(BOTH)).toEqual(["IN_PROGRESS", "IN_PROGRESS"]);
    late.resolve(product("USD"));
    (await price.run(2)).finish("USD");
    price.runs[0].finish("EUR");
    expect(await first).toEqual(["EUR", "USD"]);
  });

  test("a later parent is not replayed the result of another", async () => {
    const { prices } = shop(REPLAY, priceOf(), server());
    await prices(BOTH);
    expect(await prices({ products: ["EUR", "GBP"].map(product) })).toEqual(["EUR", "COMPLETED"]);
  });

  test("a replay knows the first parent by its id alone, and a warning says so", async () => {
    const { prices } = shop(REPLAY, priceOf(), server());
    await prices(BOTH);
    expect(warnings).toEqual([expect.stringContaining("different parents with one id")]);
    expect(await prices({ products: ["USD", "EUR"].map(product) })).toEqual(["EUR", "COMPLETED"]);
  });

  test("a retry runs the later parent that failed, and replays the first", async () => {
    const price = priceOf()
      .mockResolvedValueOnce("EUR")
      .mockRejectedValueOnce(new Error("no rate"));
    const { call, prices } = shop(REPLAY, price, server());
    await call(PRICES, BOTH);
    expect(await prices(BOTH)).toEqual(["EUR", "USD"]);
    expect(price).toHaveBeenCalledTimes(3);
  });
});

test("thousands of different parents are each compared with only a few", async () => {
  let looks = 0;
  const watched = (it) =>
    new Proxy(it, { ownKeys: (target) => (looks++, Reflect.ownKeys(target)) });
  const currencies = times(3000, String);
  const { prices } = shop(WINDOW, priceOf(), local());
  expect(await prices({ products: currencies.map(product).map(watched) })).toEqual(currencies);
  expect(looks).toBeLessThan(20 * currencies.length);
});

describe.each([
  [
    "a promise",
    (load) => ({
      get maker() {
        return load();
      },
    }),
  ],
  [
    "a list of promises",
    (load) => ({
      get makers() {
        return [load(), load()];
      },
    }),
  ],
  [
    "a promise that it then keeps",
    (load) => ({
      get maker() {
        return Object.defineProperty(this, "maker", { value: load() }).maker;
      },
    }),
  ],
  [
    "a map of promises",
    (load) => ({
      get makers() {
        return new Map([
          [1, load()],
          [2, load()],
        ]);
      },
    }),
  ],
  [
    "references",
    (load) => ({
      get makers() {
        return times(
          2,
          () =>
            new (class {
              row = load();
            })(),
        );
      },
    }),
  ],
  [
    "a promise in toJSON",
    (load) =>
      new (class {
        toJSON = () => ({ a: load(), b: load() });
      })(),
  ],
  [
    "a promised id",
    (load) => ({
      get id() {
        return load();
      },
    }),
  ],
])("a parent that loads %s", (_what, parentWith) => {
  test("leaves no rejection unhandled", async () => {
    const loads = [];
    const load = () => {
      const promise = new Promise(() => {});
      loads.push(jest.spyOn(promise, "then"));
      return promise;
    };
    const { prices } = shop(REPLAY, () => "EUR", local());
    expect(await prices({ products: [parentWith(load)] })).toEqual(["EUR"]);
    expect(loads).not.toHaveLength(0);
    for (const then of loads) expect(then).toHaveBeenCalledWith(undefined, expect.any(Function));
  });
});

test("a parent whose getter has loaded is replayed, though another's had not", async () => {
  const { prices } = shop(REPLAY, () => "EUR", local());
  const priceFor = (user, maker) =>
    prices({ user, products: [Object.defineProperty({}, "maker", { get: () => maker })] });
  await priceFor("alice", "a row");
  await priceFor("bob", Promise.resolve("a row"));
  expect(await priceFor("alice", "a row")).toEqual(["EUR"]);
});

test("a getter that gives plain data still tells parents with no id apart", async () => {
  const { prices } = shop(REPLAY, priceOf(), local());
  const priceIn = (currency) =>
    prices({ products: [Object.defineProperty({}, "currency", { get: () => currency })] });
  await priceIn("EUR");
  expect(await priceIn("EUR")).toEqual(["EUR"]);
  expect(await priceIn("USD")).toEqual(["COMPLETED"]);
});
