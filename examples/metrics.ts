// Feeds OpenTelemetry metrics from onEvent.
// Run: npx tsx examples/metrics.ts [--observe]
import { makeExecutableSchema } from "@graphql-tools/schema";
import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import { graphql } from "graphql";
import {
  debounceDirectiveTransformer,
  debounceDirectiveTypeDefs,
} from "graphql-debounce-directive";
import type { DebounceEvent } from "graphql-debounce-directive";

/** Stands in for your exporter's reader. */
class ManualReader extends MetricReader {
  protected async onForceFlush() {}
  protected async onShutdown() {}
}
const reader = new ManualReader();
const meter = new MeterProvider({ readers: [reader] }).getMeter("shop");

const events = meter.createCounter("debounce.events");
const heldFor = meter.createHistogram("debounce.lock.duration", { unit: "ms" });

function onEvent(event: DebounceEvent) {
  // The user stays out of the attributes: each value would be a time series of its own.
  const { type, field, lock } = event;
  // An observed duplicate has run. Any other was refused.
  const isObserved = type === "duplicate" && event.observed;
  events.add(1, { type: isObserved ? "observed" : type, field, lock });
  if (type === "released" || type === "lost") heldFor.record(event.durationMs, { field, lock });
}

const typeDefs = `
  type Query { ok: Boolean }
  type Mutation { like: Boolean @debounce(prefix: "like", lock: LOCAL, windowMs: 60000) }`;
const resolvers = { Mutation: { like: () => true } };
const schema = debounceDirectiveTransformer(
  makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
  { onEvent, mode: process.argv.includes("--observe") ? "observe" : "enforce" },
);
await graphql({
  schema,
  source: "mutation { a: like b: like c: like }",
  contextValue: { user: "alice" },
});

const { resourceMetrics } = await reader.collect();
for (const { descriptor, dataPoints } of resourceMetrics.scopeMetrics[0]!.metrics) {
  for (const { attributes, value } of dataPoints) {
    console.log(
      descriptor.name,
      ...Object.values(attributes),
      typeof value === "number" ? value : `count ${value.count}`,
    );
  }
}
