import { MapperKind, mapSchema } from "@graphql-tools/utils";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import { interleave, printMedians, printVerdict, ratioOf } from "./measure.js";
import { largeSchema } from "./workload.js";

export async function transform() {
  for (const count of [1000, 10_000]) {
    console.log(`\nTransforming ${count.toLocaleString("en")} fields, all guarded`);
    const schema = largeSchema(count, debounceDirectiveTypeDefs);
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
