// Runs in an empty project that has installed the library.
/* eslint-disable @typescript-eslint/no-require-imports */
const assert = require("node:assert/strict");
const { spawnSync } = require("node:child_process");
const { readFileSync } = require("node:fs");
const { buildSchema, graphql } = require("graphql");

/** Each call gives one warning, and both builds must share its listeners. */
async function checkWarnings(cjs, esm, sdl) {
  const schema = buildSchema(`${sdl} type Query { pay: Boolean @debounce(prefix: "pay") }`);
  const callAsGuest = ({ debounceDirectiveTransformer: guard, LocalLockStore }) =>
    graphql({
      schema: guard(schema, { stores: { REDIS: new LocalLockStore() } }),
      source: "{ pay }",
    });
  const [heard, emitted] = [[], []];
  process.on("warning", ({ name, code }) => emitted.push(`${name} ${code}`));
  for (const [listening, warning] of [
    [cjs, esm],
    [esm, cjs],
  ]) {
    const remove = listening.onDebounceWarning(({ code, field }) => heard.push(`${code} ${field}`));
    await callAsGuest(warning);
    remove();
  }
  assert.deepEqual(heard, Array(2).fill("DEBOUNCE_W_NO_USER Query.pay"));
  await callAsGuest(esm);
  await new Promise(setImmediate);
  assert.deepEqual(emitted, ["DebounceWarning DEBOUNCE_W_NO_USER"]);

  const printedWith = (...flags) =>
    spawnSync(
      process.execPath,
      [...flags, "-e", 'require("graphql-debounce-directive").drainDebounce("")'],
      { encoding: "utf8" },
    ).stderr;
  assert.match(
    printedWith(),
    /\[DEBOUNCE_W_DRAIN_TIMEOUT_INVALID\] DebounceWarning: drainDebounce/,
  );
  assert.equal(printedWith("--disable-warning=DEBOUNCE_W_DRAIN_TIMEOUT_INVALID"), "");
}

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
  await checkWarnings(cjs, esm, sdl);
  const table = require.resolve("graphql-debounce-directive/schema/debounce.sql");
  assert.match(readFileSync(table, "utf8"), /CREATE TABLE/);
  console.log("The installed package refuses a duplicate and drains, from both builds.");
}

main();
