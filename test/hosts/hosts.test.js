import { outcome, outcomes } from "../support/app.js";
import { afterTest } from "../support/cleanup.js";
import { post, query } from "../support/http.js";
import { freePort, launch } from "../support/processes.js";
import { clientOf, redisForTest } from "../support/stores.js";
import { until } from "../support/wait.js";

async function start(recipe) {
  const [redis, port] = [await redisForTest(), await freePort()];
  // Without the last setting, @apollo/gateway contacts Apollo and cloud metadata addresses.
  const env = {
    PORT: port,
    REDIS_URL: redis.url,
    NODE_ENV: "production",
    APOLLO_TELEMETRY_DISABLED: "true",
  };
  const host = launch(process.execPath, [`test/hosts/dist/${recipe}.js`], { env });
  afterTest(host.kill);
  return { ...host, redis, url: `http://127.0.0.1:${port}/graphql` };
}

async function serve(recipe) {
  const host = await start(recipe);
  await until(() => {
    if (host.child.exitCode !== null) throw new Error(host.output());
    return post(host.url, "{ ok }").catch(() => false);
  });
  return host;
}

test.each([
  ["apollo", "submitOrder"],
  ["federation", "submitOrder"],
  ["yoga", "submitOrder"],
  ["mercurius", "submitOrder"],
  ["pothos", "submitOrder"],
  ["nest", "submitOrder"],
  ["graphql-js", "submitOrder"],
  ["graphql-js", "reorder"],
])(
  "%s refuses a duplicate of %s, with status 200 and the error unmasked",
  async (recipe, field) => {
    const { url, redis, output, prints } = await serve(recipe);
    const order = (authorization) => query(url, `mutation { ${field} }`, { authorization });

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

test("a guarded subgraph keeps its reference resolvers", async () => {
  const { url } = await serve("federation");
  expect(outcome(await query(url, "{ lastOrder { item } }"))).toEqual({ item: "item of order 7" });
});

test("a mistake made in Pothos or NestJS is named as in SDL", async () => {
  const { exited, output } = await start("mistakes");
  await exited;
  for (const field of ["pothos", "nest"]) {
    expect(output()).toContain(`@debounce on Query.${field}: replay needs a windowMs`);
  }
});
