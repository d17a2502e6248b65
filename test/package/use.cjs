// Runs in an empty project that has installed the library.
/* eslint-disable @typescript-eslint/no-require-imports */
const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { buildSchema, graphql } = require("graphql");

async function main() {
  const cjs = require("graphql-debounce-directive");
  const esm = await import("graphql-debounce-directive");
  assert.notEqual(cjs.debounceDirectiveTransformer, esm.debounceDirectiveTransformer);
  const sdl = readFileSync(
    require.resolve("graphql-debounce-directive/schema/debounce.graphql"),
    "utf8",
  );
  const unguarded = buildSchema(
    `${sdl} type Query { pay: Boolean @debounce(prefix: "pay", lock: LOCAL) }`,
  );
  const guardedBy = (...builds) =>
    builds.reduce((schema, build) => build.debounceDirectiveTransformer(schema), unguarded);
  const pay = async (_args, _context, info) =>
    [cjs, esm].every((build) => build.getDebounceSignal(info));

  // Each build alone, one on top of the other, and two schemas that must share their locks.
  for (const [first, second] of [
    [[cjs], [cjs]],
    [[esm], [esm]],
    [
      [cjs, esm],
      [esm, cjs],
    ],
    [[cjs], [esm]],
  ]) {
    const [result, duplicate] = await Promise.all(
      [first, second].map((builds) =>
        graphql({
          schema: guardedBy(...builds),
          source: "{ pay }",
          rootValue: { pay },
          contextValue: { user: "alice" },
        }),
      ),
    );
    assert.equal(result.data.pay, true);
    assert.equal(duplicate.errors[0].message, "Please do not repeat the operation.");
  }
  let finish;
  const rootValue = { pay: () => new Promise((resolve) => (finish = resolve)) };
  graphql({ schema: guardedBy(cjs), source: "{ pay }", rootValue, contextValue: { user: 1 } });
  assert.equal(await esm.drainDebounce(20), false);
  finish(true);
  assert.equal(await esm.drainDebounce(), true);
  const table = require.resolve("graphql-debounce-directive/schema/debounce.sql");
  assert.match(readFileSync(table, "utf8"), /CREATE TABLE/);
  console.log("The installed package refuses a duplicate and drains, from both builds.");
}

main();
