import { outcome, outcomes } from "../support/app.js";
import { afterTest } from "../support/cleanup.js";
import { query } from "../support/http.js";
import { clientOf, redisForTest } from "../support/stores.js";
import { launchRecipe, serve, signIn } from "./launch.js";

test.each([
  ["apollo", "submitOrder"],
  ["federation", "submitOrder"],
  ["yoga", "submitOrder"],
  ["envelop", "submitOrder"],
  ["apollo-plugin", "submitOrder"],
  ["mercurius", "submitOrder"],
  ["pothos", "submitOrder"],
  ["nest", "submitOrder"],
  ["nest-type-paths", "submitOrder"],
  ["load-schema", "submitOrder"],
  ["graphql-js", "submitOrder"],
  ["graphql-js", "reorder"],
])(
  "%s refuses a duplicate of %s, with status 200 and the error unmasked",
  async (recipe, field) => {
    const host = await serve(recipe);
    const { url, redis, output, prints } = host;
    const order = async (user) => {
      const authorization = recipe === "nest" ? await signIn(host, user) : user;
      return query(url, `mutation { ${field} }`, { authorization });
    };

    const pair = await outcomes([order("alice"), order("alice")]);
    expect(pair.sort()).toEqual([expect.stringMatching(/IN_PROGRESS|COMPLETED/), "ordered"]);
    expect((await order("alice")).errors).toMatchObject([
      {
        message: "Please do not repeat the operation.",
        extensions: { code: "DUPLICATE_OPERATION", status: 400, reason: "COMPLETED" },
      },
    ]);
    expect(outcome(await order("bob"))).toBe("ordered");
    await prints(/made an order[^]*made an order/);
    expect(output().match(/made an order/g)).toHaveLength(2);
    // No recipe names a lock, so these show that the default is REDIS in each.
    expect((await clientOf(redis).keys("*")).sort()).toEqual(
      ["alice", "bob"].map((user) => `debounce:order:${user}:Mutation.${field}`),
    );
  },
);

test("a mistake made in Pothos or NestJS is named as in SDL", async () => {
  const { exited, output, kill } = await launchRecipe("mistakes", await redisForTest());
  afterTest(kill);
  await exited;
  for (const field of ["pothos", "nest"]) {
    expect(output()).toContain(`@debounce on Query.${field}: replay needs a windowMs`);
  }
});
