// A request that names large variables very often. Its syntax tree is built by hand, because
// graphql's parser would need more memory for it than the guard is allowed.
import { execute, parse } from "graphql";
import { WINDOW, appOf, outcome, schemaOf } from "../support/app.js";
import { times } from "../support/wait.js";

const order = (count) => ({ lines: times(count, (i) => ({ sku: `${i}` })) });
const [keyArgs, type, uses, a, b] = {
  orders: () => ["list.lines.sku", "Order", 200_000, order(50_000), order(1)],
  strings: () => ["*", "String", 900_000, ...["a", "b"].map((it) => it.padStart(1_300_000, "x"))],
  "small objects": () => ["*", "Order", 1_700_000, order(17), order(16)],
}[process.argv[2]]();

const sdl = `input Line { sku: ID } input Order { lines: [Line] }
  type Mutation {
    pay(list: [${type}]): String @debounce(prefix: "p", lock: LOCAL, keyArgs: "${keyArgs}", ${WINDOW})
  }`;
const { schema } = appOf(schemaOf(sdl, { Mutation: { pay: () => "paid" } }));
const document = parse(`mutation ($a: ${type}, $b: ${type}) { pay(list: [$a, $b]) }`);
const list = document.definitions[0].selectionSet.selections[0].arguments[0].value;
list.values = times(uses, (i) => list.values[i % 2]);

const variableValues = JSON.parse(JSON.stringify({ a, b }));
const pay = () => outcome(execute({ schema, document, variableValues, contextValue: { user: 1 } }));
console.log(`${pay()}, then ${pay()}`);
