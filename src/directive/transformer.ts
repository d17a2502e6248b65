import { MapperKind, mapSchema } from "@graphql-tools/utils";
import { defaultFieldResolver, isSchema, type GraphQLSchema } from "graphql";
import { guardResolver } from "../guard/entry.js";
import type { Field } from "../model/field.js";
import { describe, warn } from "../support/messages.js";
import { FieldReader, type FieldConfig } from "./fields.js";
import { LockTypes } from "./lock-types.js";
import { optionError, readOptions, type DebounceOptions, type Settings } from "./options.js";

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
  const fields: Field[] = [];

  reader.rejectMisplacedUses();
  const guarded = mapSchema(schema, {
    [MapperKind.OBJECT_FIELD]: (config: FieldConfig, fieldName, typeName) => {
      const field = reader.read(config, fieldName, typeName);
      if (!field) return config;
      fields.push(field);
      const locks = lockTypes.get(field.lock);
      if (!locks) {
        throw reader.mistake(
          field.name,
          `lock ${field.lock} has no store. Use REDIS or LOCAL, or pass stores: { ${field.lock}: … }.`,
        );
      }
      const guard = { field, policy: settings, locks };
      // mapSchema hands over a copy, and changing it keeps the object's shape fast.
      config.resolve = guardResolver(guard, config.resolve ?? defaultFieldResolver);
      return config;
    },
  });
  lockTypes.rejectUnknownStores(schema);
  rejectUnusedCodecs(settings, fields);
  if (fields.length === 0 && !schema.getDirective(settings.directiveName)) {
    warn(
      `Nothing is guarded: the schema neither declares nor uses @${settings.directiveName}. ` +
        `Check directiveName, and that the schema still has its directives when it is transformed.`,
    );
  }
  return guarded;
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
