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
  // An observed call has run, but the mode "enforce" would have stopped it.
  const observed = "observed" in event ? { observed: true } : {};
  const code = type === "rejected" ? { code: event.code ?? "other" } : {};
  events.add(1, { type, field, lock, ...code, ...observed });
  if (type === "released" || type === "lost") heldFor.record(event.durationMs, { field, lock });
}

const typeDefs = `
  type Query { ok: Boolean }
  type Mutation {
    like: Boolean @debounce(prefix: "like", lock: LOCAL, windowMs: 60000)
    pay: Boolean @debounce(prefix: "pay", lock: LOCAL, windowMs: 60000, replay: true, requireKey: true)
  }`;
const resolvers = { Mutation: { like: () => true, pay: () => true } };
const schema = debounceDirectiveTransformer(
  makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
  { onEvent, mode: process.argv.includes("--observe") ? "observe" : "enforce" },
);
await graphql({
  schema,
  source: "mutation { a: like b: like c: like pay }",
  contextValue: { user: "alice" },
});

const { resourceMetrics } = await reader.collect();
for (const { descriptor, dataPoints } of resourceMetrics.scopeMetrics[0]!.metrics) {
  for (const { attributes, value } of dataPoints) {
    console.log(
      descriptor.name,
      ...Object.entries(attributes).map(([name, it]) => (it === true ? name : it)),
      typeof value === "number" ? value : `count ${value.count}`,
    );
  }
}
