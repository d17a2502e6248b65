// What hashing costs as a request grows, also for inputs that are hard on V8's maps.
import { makeExecutableSchema } from "@graphql-tools/schema";
import { execute, parse } from "graphql";
import * as library from "graphql-debounce-directive";
import { times } from "../test/support/wait.js";
import { interleave, median, printVerdict, ratioOf } from "./measure.js";

const SDL = `scalar Any type Query { ok: Boolean }
  type Mutation { pay(input: Any): Int @debounce(prefix: "p", lock: LOCAL, keyArgs: ["*"]) }`;
const document = parse("mutation ($input: Any) { pay(input: $input) }");
const TOO_DEEP = JSON.parse("[".repeat(101) + "]".repeat(101));
const texts = (length) => (count) => times(count, (i) => String(i).padStart(length, "x"));

/** Each has its largest count, how to make that many items, and the error that it gets. */
const INPUTS = {
  "small objects": [100_000, (count) => times(count, (i) => ({ sku: `sku-${i}`, cents: i }))],
  "empty objects": [2_700_000, (count) => times(count, () => ({}))],
  "the same, and then too deep": [
    2_700_000,
    (count) => [...times(count, () => ({})), TOO_DEEP],
    "DEBOUNCE_INPUT_TOO_DEEP",
  ],
  "texts of 16,006 characters": [2000, texts(16_006)],
  "texts of 16,406 characters": [2000, texts(16_406)],
};

export async function hashing() {
  const schema = library.debounceDirectiveTransformer(
    makeExecutableSchema({
      typeDefs: [library.debounceDirectiveTypeDefs, SDL],
      resolvers: { Mutation: { pay: () => 1 } },
    }),
  );
  for (const [name, [count, make, code]] of Object.entries(INPUTS)) {
    const bodies = { tenth: JSON.stringify(make(count / 10)), whole: JSON.stringify(make(count)) };
    const samples = await interleave(bodies, 5, async (body) => {
      const variableValues = { input: JSON.parse(body) };
      const start = performance.now();
      const { errors } = await execute({
        schema,
        document,
        contextValue: { user: "alice" },
        variableValues,
      });
      if (errors?.[0].extensions.code !== code) throw new Error(`Wrong answer: ${errors}`);
      return performance.now() - start;
    });
    console.log(
      `\nHashing ${count.toLocaleString("en")} ${name}: ${median(samples.whole).toFixed(0)} ms`,
    );
    printVerdict("times a tenth of them", ratioOf(samples.whole, samples.tenth), { atMost: 25 });
  }
}
