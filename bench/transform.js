import { makeExecutableSchema } from "@graphql-tools/schema";
import { MapperKind, mapSchema } from "@graphql-tools/utils";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import { times } from "../test/support/wait.js";
import { interleave, printMedians, printVerdict, ratioOf } from "./measure.js";

export async function transform() {
  for (const count of [1000, 10_000]) {
    console.log(`\nTransforming ${count.toLocaleString("en")} fields, all guarded`);
    const fields = times(
      20,
      (i) => `f${i}(id: ID): Int @debounce(prefix: "p${i}", lock: LOCAL)`,
    ).join(" ");
    const types = times(count / 20, (i) => `type ${i === 0 ? "Query" : `T${i}`} { ${fields} }`);
    const schema = makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, ...types] });
    const transforms = {
      debounce: () => debounceDirectiveTransformer(schema),
      mapSchema: () => mapSchema(schema, { [MapperKind.OBJECT_FIELD]: (field) => field }),
    };
    // A sample spans many garbage collections, so that each contender pays for its own.
    const repeats = 30_000 / count;
    const samples = await interleave(transforms, 21, (run) => {
      const start = performance.now();
      for (let i = 0; i < repeats; i++) run();
      return (performance.now() - start) / repeats;
    });
    printMedians(samples, "ms");
    printVerdict("times a bare mapSchema", ratioOf(samples.debounce, samples.mapSchema), {
      atMost: 1.5,
    });
  }
}
