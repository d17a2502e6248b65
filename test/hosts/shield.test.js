import { graphql } from "graphql";
import { debounceDirectiveTransformer } from "graphql-debounce-directive";
import { applyMiddleware } from "graphql-middleware";
import { allow, rule, shield } from "graphql-shield";
import { countingResolver, outcome, schemaOf } from "../support/app.js";
import { shielded } from "./recipes/shield.js";

let shops = 0;
function shop(directive) {
  // The LOCAL store lasts as long as the process, so each shop has a prefix of its own.
  const use = `@debounce(prefix: "shop${++shops}", lock: LOCAL, ${directive})`;
  return schemaOf(`type Mutation { pay: Int ${use} }`, { Mutation: { pay: countingResolver() } });
}

const pay = async (schema, context) =>
  outcome(
    await graphql({
      schema,
      source: "mutation { pay }",
      contextValue: { user: "alice", ...context },
    }),
  );

test("with allowExternalErrors, graphql-shield lets a refusal reach the client", async () => {
  const schema = shielded(shop("windowMs: 60000"), allow);
  expect([await pay(schema), await pay(schema)]).toEqual([1, "COMPLETED"]);
});

test("without it, a duplicate is still stopped, but is told that it is not authorised", async () => {
  const schema = applyMiddleware(
    debounceDirectiveTransformer(shop("windowMs: 60000")),
    shield(allow),
  );
  expect([await pay(schema), await pay(schema)]).toEqual([1, "Not Authorised!"]);
});

test("graphql-shield's rules run before a replay", async () => {
  const rules = { Mutation: { pay: rule()((_source, _args, { isBanned }) => !isBanned) } };
  const schema = shielded(shop("windowMs: 60000, replay: true"), rules);
  expect([await pay(schema), await pay(schema)]).toEqual([1, 1]);
  expect(await pay(schema, { isBanned: true })).toBe("Not Authorised!");
});
