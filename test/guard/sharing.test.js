import { graphql } from "graphql";
import { LocalLockStore, getDebounceSignal } from "graphql-debounce-directive";
import { REPLAY, WINDOW, appOf, countingResolver, heldResolver } from "../support/app.js";
import { outcome, payApp, schemaOf } from "../support/app.js";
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
    [
      "below another parent with no id",
      '{ a: author(name: "a") { score } b: author(name: "b") { score } }',
    ],
  ])("a call %s shares nothing", async (_where, source) => {
    const { errors } = await blog(WINDOW, countingResolver()).call(source);
    expect(errors.map(({ extensions }) => extensions.code)).toEqual(["DUPLICATE_OPERATION"]);
  });

  test("equal parents with no id share a run", async () => {
    const { data } = await blog(WINDOW, countingResolver()).call(
      "{ a: author { score } b: author { score } }",
    );
    expect(data).toEqual({ a: { score: 1 }, b: { score: 1 } });
  });
});

describe("a field that hands its work to the same field of another guarded schema", () => {
  function gatewayTo(resolver) {
    const stores = { REDIS: new LocalLockStore() };
    const owner = payApp(WINDOW, resolver, { stores });
    const delegate = async () => {
      await sleep(1);
      const { data, errors } = await owner.pay();
      return errors?.[0] ?? data.pay;
    };
    return { owner, gateway: payApp(WINDOW, delegate, { stores }) };
  }

  test("is guarded once, and the inner resolver has the signal", async () => {
    const hasSignal = (_source, _args, _context, info) => Boolean(getDebounceSignal(info));
    const { owner, gateway } = gatewayTo(hasSignal);
    expect([await gateway.pay(), await gateway.pay()].map(outcome)).toEqual([true, "COMPLETED"]);
    expect(owner.events).toEqual([]);
  });

  test("is warned of if the outer guard asks for less than the inner one", async () => {
    const stores = { REDIS: new LocalLockStore() };
    const owner = payApp(REPLAY, () => "paid", { stores });
    await payApp("", () => owner.pay(), { stores }).pay();
    expect(warnings).toEqual([expect.stringContaining("Give both the same arguments")]);
  });

  test("does not let in a duplicate that reaches the other schema by itself", async () => {
    const resolver = heldResolver();
    const { owner, gateway } = gatewayTo(resolver);
    const request = { source: "mutation { pay }", contextValue: { user: "alice" } };
    const first = graphql({ ...request, schema: gateway.schema });
    const run = await resolver.run();
    expect(outcome(await graphql({ ...request, schema: owner.schema }))).toBe("IN_PROGRESS");
    run.finish("paid");
    expect(outcome(await first)).toBe("paid");
  });
});

test("a resolver that calls its own field again still meets the lock", async () => {
  const stores = { REDIS: new LocalLockStore() };
  payApp("", () => 1, { stores });
  const app = payApp("", async () => outcome(await app.pay()), { stores });
  expect(outcome(await app.pay())).toBe("IN_PROGRESS");
});
