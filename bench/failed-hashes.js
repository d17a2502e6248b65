// A request that names one large variable in many aliases, where the variable cannot be hashed.
import { makeExecutableSchema } from "@graphql-tools/schema";
import { execute, parse } from "graphql";
import * as library from "graphql-debounce-directive";
import { FAULTS, Faulty, PLACES } from "../test/support/failing-hashes.js";
import { aliasesOf, tooDeepBeside } from "../test/support/failing-hashes.js";
import { times } from "../test/support/wait.js";
import { interleave, median, printVerdict, ratioOf } from "./measure.js";

const SDL = `scalar Faulty input F { and: F, ids: [Int] } type Query { ok: Boolean }
  type Mutation {
    remove(where: F): Int @debounce(prefix: "p", lock: LOCAL)
    drop(where: Faulty): Int @debounce(prefix: "p", lock: LOCAL)
  }`;
const fail = () => {
  throw new Error("broke");
};

export async function failures() {
  console.log("\nA guest's 2,000 aliases whose hash fails, against a resolver that throws");
  const unguarded = makeExecutableSchema({
    typeDefs: [library.debounceDirectiveTypeDefs, SDL],
    resolvers: { Faulty, Mutation: { remove: fail, drop: fail } },
  });
  const guarded = library.debounceDirectiveTransformer(unguarded, { anonymous: "arguments" });
  const ids = times(25_000, (i) => i);
  const requests = [
    ["too many levels, in an input type", "remove", "F", tooDeepBeside(ids)],
    ["the same with no list", "remove", "F", tooDeepBeside([])],
  ];
  for (const fault in FAULTS) {
    for (const place in PLACES) {
      requests.push([`${fault}, ${place}`, "drop", "Faulty", { fault, place, ids }]);
    }
  }

  const ratios = [];
  for (const [name, field, type, w] of requests) {
    const document = parse(aliasesOf(2000, field, type));
    const samples = await interleave({ unguarded, guarded }, 3, async (schema) => {
      const start = performance.now();
      await execute({ schema, document, contextValue: {}, variableValues: { w } });
      return performance.now() - start;
    });
    ratios.push(ratioOf(samples.guarded, samples.unguarded));
    const ms = median(samples.guarded).toFixed(0).padStart(6);
    console.log(`  ${name.padEnd(58)} ${ms} ms, ${ratios.at(-1).toFixed(1)} times`);
  }
  printVerdict("the worst, times the unguarded", Math.max(...ratios), { atMost: 5 });
}
