import { graphql } from "graphql";
import { REPLAY, WINDOW, appOf, countingResolver, schemaOf } from "../support/app.js";
import { warnings } from "../support/cleanup.js";
import { onBothStores } from "../support/stores.js";
import { sleep } from "../support/wait.js";

onBothStores(({ server }) => {
  function blog(use, score, type = "Int") {
    const sdl = `type Author { score(scale: Int): ${type} @debounce(prefix: "p" ${use}) }
      type Post { author: Author }
      type Query { posts: [Post], author(name: String): Author } type Mutation { posts: [Post] }`;
    const posts = () => [1, 2, 1].map((id) => ({ author: sleep(5 * id, { id }) }));
    const Query = { posts, author: (_, { name }) => ({ name }) };
    return appOf(schemaOf(sdl, { Query, Mutation: { posts }, Author: { score } }), server());
  }
  const SCORES = "{ posts { author { score } } }";
  const scores = ({ data }) => data.posts.map(({ author }) => author.score);
  const paths = ({ errors }) => errors.map(({ path }) => path[1]).sort();

  test.each(["", WINDOW, REPLAY])("one author twice in a query is one run (%s)", async (use) => {
    const score = jest.fn(async ({ id }) => 10 * id);
    const response = await blog(use, score).call(SCORES);
    expect([scores(response), response.errors]).toEqual([[10, 20, 10], undefined]);
    expect(score).toHaveBeenCalledTimes(2);
  });

  test("a generator's items reach both places", async () => {
    const score = function* ({ id }) {
      yield id;
    };
    expect(scores(await blog("", score, "[Int]").call(SCORES))).toEqual([[1], [2], [1]]);
  });

  test("so does a failure, each at its own path", async () => {
    const score = jest.fn(() => Promise.reject(new Error("no score")));
    expect(paths(await blog("", score).call(SCORES))).toEqual([0, 1, 2]);
    expect(score).toHaveBeenCalledTimes(2);
  });

  test("another request is still a duplicate, even with the same context", async () => {
    const { schema } = blog(WINDOW, countingResolver());
    const request = { schema, source: SCORES, contextValue: { user: "alice" } };
    await graphql(request);
    expect(paths(await graphql(request))).toEqual([0, 1, 2]);
  });

  test.each([
    ["in a mutation", `mutation ${SCORES}`],
    ["with other arguments", "{ author { a: score(scale: 1) b: score(scale: 2) } }"],
  ])("a call %s shares nothing", async (_where, source) => {
    const { errors } = await blog(WINDOW, countingResolver()).call(source);
    expect(errors.map(({ extensions }) => extensions.code)).toEqual(["DUPLICATE_OPERATION"]);
  });

  test("different parents with no id each get their own result", async () => {
    const { call } = blog(WINDOW, ({ name }) => name, "String");
    const response = await call(
      '{ a: author(name: "a") { score } b: author(name: "b") { score } }',
    );
    expect(response).toEqual({ data: { a: { score: "a" }, b: { score: "b" } } });
  });

  test("equal parents with no id share a run", async () => {
    const { data } = await blog(WINDOW, countingResolver()).call(
      "{ a: author { score } b: author { score } }",
    );
    expect(data).toEqual({ a: { score: 1 }, b: { score: 1 } });
  });

  describe("two parents with one id", () => {
    const BOTH = '{ a: product(currency: "EUR") { price } b: product(currency: "USD") { price } }';
    function shop(use, productIn) {
      const sdl = `type Product { price: String @debounce(prefix: "p" ${use}) }
        type Query { product(currency: String): Product }`;
      const price = jest.fn(
        async (product) => product.terms?.currency ?? product.currency ?? "any",
      );
      const Query = { product: (_, { currency }) => productIn(currency) };
      return { price, ...appOf(schemaOf(sdl, { Query, Product: { price } }), server()) };
    }
    class Product {
      id = 1;
      load = () => {};
      self = this;
    }
    class Sealed {
      id = 1;
      #currency;
      constructor(currency) {
        this.#currency = currency;
      }
      get currency() {
        return this.#currency;
      }
      toJSON() {
        return this.#currency;
      }
    }

    describe.each(["", WINDOW, REPLAY])("(%s)", (use) => {
      test.each([
        ["plain objects", (currency) => ({ id: 1, currency })],
        ["objects with a function", (currency) => ({ id: 1, load() {}, terms: { currency } })],
        [
          "objects with a date",
          (currency) => ({
            id: 1,
            on: new Date(+(currency === "EUR")),
            get currency() {
              return currency;
            },
          }),
        ],
        ["instances with private state", (currency) => new Sealed(currency)],
        [
          "objects with an optional property",
          (it) => ({ id: 1, currency: "EUR", ...(it === "USD" && { terms: { currency: it } }) }),
        ],
        [
          "objects with a hidden property",
          (value) => Object.defineProperty({ id: 1 }, "currency", { value }),
        ],
        [
          "objects that inherit",
          (currency) => Object.assign(Object.create({ currency }), { id: 1 }),
        ],
        ["instances with a cycle", (currency) => Object.assign(new Product(), { currency })],
      ])("each get their own result if they are %s that differ", async (_what, productIn) => {
        const response = await shop(use, productIn).call(BOTH);
        expect(response).toEqual({ data: { a: { price: "EUR" }, b: { price: "USD" } } });
      });
    });

    test("are compared without calling their getters", async () => {
      const load = jest.fn(() => lazy());
      const lazy = () => Object.defineProperty({ id: 1 }, "maker", { get: load, enumerable: true });
      const { errors } = await shop("", lazy).call(BOTH);
      expect(errors).toBeUndefined();
      expect(load).not.toHaveBeenCalled();
    });

    test("share a run if they are plain and equal", async () => {
      const { call, price } = shop("", () => ({
        id: 1,
        on: new Date(5),
        url: new URL("file:///a"),
      }));
      expect((await call(BOTH)).errors).toBeUndefined();
      expect(price).toHaveBeenCalledTimes(1);
      expect(warnings).toEqual([]);
    });

    test("each run if they are not plain", async () => {
      const { call, price } = shop("", () => new Product());
      expect((await call(BOTH)).data).toEqual({ a: { price: "any" }, b: { price: "any" } });
      expect(price).toHaveBeenCalledTimes(2);
    });

    test("share a run if they are one object, whatever it is", async () => {
      const product = new Product();
      const { call, price } = shop("", () => product);
      expect((await call(BOTH)).data).toEqual({ a: { price: "any" }, b: { price: "any" } });
      expect(price).toHaveBeenCalledTimes(1);
    });
  });

  test.each(["", WINDOW, REPLAY])(
    "calls share a run only if they select the same (%s)",
    async (use) => {
      const sdl = `type Report { x: Int, y: Int } type Query { report: Report @debounce(prefix: "p" ${use}) }`;
      const report = jest.fn(async (_source, _args, _context, { fieldNodes: [{ selectionSet }] }) =>
        Object.fromEntries(selectionSet.selections.map(({ name }) => [name.value, 1])),
      );
      const { call } = appOf(schemaOf(sdl, { Query: { report } }), server());
      expect(await call("{ a: report { x } b: report { y } c: report { y } }")).toEqual({
        data: { a: { x: 1 }, b: { y: 1 }, c: { y: 1 } },
      });
      expect(report).toHaveBeenCalledTimes(2);
    },
  );

  test("a wrapper that tries again after a failure gets a new run at each place", async () => {
    const score = jest.fn(async () => 1).mockRejectedValueOnce(new Error("no score"));
    const app = blog(WINDOW, score);
    const field = app.schema.getType("Author").getFields().score;
    const { resolve } = field;
    field.resolve = (...call) => resolve(...call).catch(() => resolve(...call));
    expect(await app.call("{ author { a: score b: score } }")).toEqual({
      data: { author: { a: 1, b: 1 } },
    });
  });

  test("a root type that is reached through a field shares only if its parent is empty", async () => {
    const sdl = `type Query { rate: String @debounce(prefix: "p"), in(currency: String): Query }`;
    const Query = { rate: async (root) => root?.currency ?? "any", in: (_, args) => args };
    const { call } = appOf(schemaOf(sdl, { Query }), server());
    const { data } = await call('{ rate a: in { rate } b: in(currency: "USD") { rate } }');
    expect(data).toEqual({ rate: "any", a: { rate: "any" }, b: { rate: "USD" } });
  });
});
