import { MapperKind, mapSchema } from "@graphql-tools/utils";
import { defaultFieldResolver, isSchema } from "graphql";
import type { GraphQLFieldResolver, GraphQLSchema } from "graphql";
import { Guard } from "../guard/guard.js";
import { describe, warn } from "../support/messages.js";
import { FieldReader } from "./fields.js";
import type { FieldConfig } from "./fields.js";
import { LockTypes } from "./lock-types.js";
import { optionError, readOptions } from "./options.js";
import type { DebounceOptions, Settings } from "./options.js";

type Resolver = GraphQLFieldResolver<unknown, unknown, Record<string, unknown>>;

/** Returns a copy of the schema in which each field with `@debounce` stops its duplicates. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- as in graphql-js
export function debounceDirectiveTransformer<TContext = any>(
  schema: GraphQLSchema,
  options: DebounceOptions<TContext> = {},
): GraphQLSchema {
  if (!isSchema(schema)) {
    throw optionError(
      `expected a GraphQLSchema, as makeExecutableSchema returns, but got ${describe(schema)}.`,
    );
  }
  const settings = readOptions(options);
  const reader = new FieldReader(schema, settings);
  const lockTypes = new LockTypes(settings);
  const mark = Symbol.for(`graphql-debounce-directive.@${settings.directiveName}`);
  const replayed: string[] = [];
  let isAnyGuarded = false;

  reader.rejectMisplacedUses();
  const guarded = mapSchema(schema, {
    [MapperKind.OBJECT_FIELD]: (config: FieldConfig, fieldName, typeName) => {
      const field = reader.read(config, fieldName, typeName);
      if (!field) return config;
      isAnyGuarded = true;
      if (field.replay) replayed.push(field.name);
      const locks = lockTypes.get(field.lock);
      if (!locks) {
        throw reader.mistake(
          field.name,
          `lock ${field.lock} has no store. Use REDIS or LOCAL, or pass stores: { ${field.lock}: … }.`,
        );
      }
      const fallback = lockTypes.fallback === locks ? undefined : lockTypes.fallback;
      const guard = new Guard(field, settings, locks, fallback);
      // mapSchema hands over a copy, and changing it keeps the object's shape fast.
      config.resolve = wrap(config.resolve ?? defaultFieldResolver, guard, mark);
      return config;
    },
  });
  lockTypes.rejectUnknownStores(schema);
  rejectUnusedCodecs(settings, replayed);
  if (!isAnyGuarded && !schema.getDirective(settings.directiveName)) {
    warn(
      `Nothing is guarded: the schema neither declares nor uses @${settings.directiveName}. ` +
        `Check directiveName, and that the schema still has its directives when it is transformed.`,
    );
  }
  return guarded;
}

/**
 * A schema that is transformed twice has two guards on a field, and the inner one would refuse the
 * call that the outer one let in. So the outer one marks `info`, and the inner one stands aside.
 * A mark on the resolver would not survive other transforms, and one on the field would outlive it.
 */
function wrap(resolve: Resolver, guard: Guard, mark: symbol): Resolver {
  return function (this: unknown, source, args, context, info) {
    const run = () => resolve.call(this, source, args, context, info);
    const marks = info as unknown as Record<symbol, Guard | undefined>;
    const outer = marks[mark];
    if (outer !== guard && outer?.field.name === guard.field.name) return run();
    marks[mark] = guard;
    return guard.run({ source, args, context, info }, run);
  };
}

function rejectUnusedCodecs({ codecs }: Settings, replayed: string[]): void {
  const unused = Object.keys(codecs).find((name) => !replayed.includes(name));
  if (unused === undefined) return;
  throw optionError(
    `codecs names "${unused}", which is not a field with replay: true. ` +
      (replayed.length > 0 ? `Those are ${replayed.join(", ")}.` : "The schema has none."),
  );
}
