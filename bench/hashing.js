import { buildSchema, execute, parse } from "graphql";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import { times } from "../test/support/wait.js";
import { interleave, printMedians } from "./measure.js";

export async function hashing() {
  console.log("\nHashing a list of objects with keyArgs");
  const sdl =
    'scalar Any type Query { pay(input: Any): Int @debounce(prefix: "p", lock: LOCAL, keyArgs: ["*"]) }';
  const schema = debounceDirectiveTransformer(buildSchema(debounceDirectiveTypeDefs + sdl));
  const document = parse("query ($input: Any) { pay(input: $input) }");
  const inputs = Object.fromEntries(
    [1000, 10_000, 100_000].map((count) => [
      `${count} objects`,
      times(count, (i) => ({ sku: `sku-${i}`, cents: i })),
    ]),
  );
  const samples = await interleave(inputs, 11, async (input) => {
    const start = performance.now();
    const { errors } = await execute({
      schema,
      document,
      contextValue: { user: "alice" },
      variableValues: { input },
    });
    if (errors) throw errors[0];
    return ((performance.now() - start) * 1000) / input.length;
  });
  printMedians(samples, "µs per object");
}
