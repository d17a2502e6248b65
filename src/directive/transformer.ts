import { MapperKind, mapSchema } from "@graphql-tools/utils";
import { defaultFieldResolver, isSchema, type GraphQLSchema } from "graphql";
import { guardResolver } from "../guard/resolver.js";
import { MARKS, marksIn, type Field } from "../model/field.js";
import { entryOf } from "../support/maps.js";
import { describe, propertyOf } from "../support/messages.js";
import { warnOfSchema } from "../warnings/warn.js";
import { settleDefaults } from "./defaults.js";
import { rejectUnknownFields } from "./field-names.js";
import { FieldReader, type FieldConfig } from "./fields.js";
import { LockTypes } from "./lock-types.js";
import { optionError, readOptions, type DebounceOptions, type Settings } from "./options.js";
import { isStitchedFromHere } from "./stitching.js";

/**
 * Returns a copy of the schema in which each field with `@debounce` stops its duplicates. Attach the
 * resolvers first, since the guard cannot call a server's `fieldResolver`, and serve the copy. A mistake
 * in the schema or the options throws.
 *
 * @example
 * ```ts
 * const schema = debounceDirectiveTransformer(
 *   makeExecutableSchema({ typeDefs: [debounceDirectiveTypeDefs, typeDefs], resolvers }),
 *   { redis: "redis://127.0.0.1:6379" },
 * );
 * ```
 */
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
  const fields: Field[] = [];
  const { directiveName, manual: isManual = false } = settings;

  rejectUnknownFields(schema, Object.keys(settings.fields));
  reader.rejectMisplacedUses();
  const guarded = mapSchema(schema, {
    [MapperKind.OBJECT_FIELD]: (config: FieldConfig, fieldName, typeName) => {
      const field = reader.read(config, fieldName, typeName);
      if (!field) return config;
      fields.push(field);
      const lockType = lockTypes.of(field);
      if (!lockType) {
        throw reader.mistake(
          field.name,
          `lock ${field.lock} has no store. Use REDIS or LOCAL, or pass stores: { ${field.lock}: … }.`,
        );
      }
      field.warned = lockType.warned;
      const marks = marksIn(config.extensions);
      const earlier = marks[directiveName];
      if (earlier && isStitchedFromHere(schema, typeName, fieldName)) return config;
      // A gateway may have renamed the field. Its guard uses the old name, to make the subschema's key.
      const named = earlier ? { ...field, name: earlier.name } : field;
      const depth = earlier ? earlier.depth + 1 : 0;
      const guard = { field: named, policy: settings, locks: lockType.locks, depth };
      const mark = { [directiveName]: { name: named.name, depth, isManual } };
      // mapSchema hands over a copy, so it is safe to change, and that is quicker than copying it again.
      config.resolve = guardResolver(guard, config.resolve ?? defaultResolverOf(field));
      config.extensions = { ...config.extensions, [MARKS]: { ...marks, ...mark } };
      return config;
    },
  });
  settleDefaults(guarded, schema);
  lockTypes.rejectUnknownStores(schema);
  lockTypes.rejectMergedEnum(schema);
  rejectUnusedCodecs(settings, fields);
  rejectSplitObjects(reader, fields);
  if (fields.length === 0) {
    warnOfSchema("DEBOUNCE_W_NOTHING_GUARDED", directiveName, !!schema.getDirective(directiveName));
  }
  return guarded;
}

/** The guard takes the place of a server's own `fieldResolver`, which may be what does the work. */
function defaultResolverOf({ name, isMutation }: Field): typeof defaultFieldResolver {
  if (!isMutation) return defaultFieldResolver;
  return (source, args, context, info) => {
    if (typeof propertyOf(source, info.fieldName) === "function") {
      return defaultFieldResolver(source, args, context, info);
    }
    throw new TypeError(
      `Cannot run ${name}: it has no resolver, and the root value has no function of its name. The ` +
        "guard cannot call a server's fieldResolver, so attach the resolver before the transformer.",
    );
  };
}

function rejectUnusedCodecs({ codecs }: Settings, fields: Field[]): void {
  const replayed = fields.filter(({ replay }) => replay).map(({ name }) => name);
  const unused = Object.keys(codecs).find((name) => !replayed.includes(name));
  if (unused === undefined) return;
  throw optionError(
    `codecs names "${unused}", which is not a field with replay: true. ` +
      (replayed.length > 0 ? `Those are ${replayed.join(", ")}.` : "The schema has none."),
  );
}

function rejectSplitObjects(reader: FieldReader, fields: Field[]): void {
  const firstByPrefix = new Map<string, Field>();
  for (const field of fields.filter(({ lockOn }) => lockOn.length > 0)) {
    const { name, lock } = entryOf(firstByPrefix, field.prefix, () => field);
    if (lock === field.lock) continue;
    const fault = `it shares its objects with ${name}, whose lock is ${lock}. Give both one lock.`;
    throw reader.mistake(field.name, fault);
  }
}
