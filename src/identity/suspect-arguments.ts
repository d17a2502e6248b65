// Warnings about what the arguments of a call put into its hashes, or fail to.
import { isDeepStrictEqual } from "node:util";
import { getNamedType, isEnumType, isInputObjectType } from "graphql";
import type { GraphQLInputField, GraphQLObjectType, GraphQLResolveInfo } from "graphql";
import type { Field } from "../model/field.js";
import { isPlainObject } from "../support/values.js";
import { hasWarned, warnOnce } from "../warnings/warn.js";
import { defaultOf } from "./compiled-arguments.js";
import { treeOf, type Ignored } from "./ignored-args.js";

type Input = Pick<GraphQLInputField, "name" | "type" | "defaultValue">;
/** The arguments of a field, or the fields of an input. Undefined inside a scalar, or if unknown. */
type Inputs = readonly Input[] | undefined;

const ITEMS_TO_READ = 5;
const VALUES_TO_READ = 500;
const SECRETS_TO_NAME = 10;

/** Warns if a guest's arguments hold nothing that tells people apart. They come without the ignored ones. */
export function suspectAllIgnored(
  field: Field,
  info: GraphQLResolveInfo,
  ignored: Ignored,
  args: unknown,
) {
  if (hasWarned(field, "DEBOUNCE_W_ALL_ARGS_IGNORED")) return;
  let valuesLeft = VALUES_TO_READ;
  const isBlank = (
    value: unknown,
    byDefault: unknown,
    inputs: Inputs,
    below?: Ignored,
  ): boolean => {
    if (--valuesLeft < 0) return false;
    if (value === undefined || value === null || typeof value === "boolean") return true;
    if (value === byDefault) return true;
    if (typeof value !== "object") return false;
    const defaults = Object(byDefault) as Record<string, unknown>;
    if (Array.isArray(value) && (below || inputs || byDefault)) {
      const items: unknown[] = below ? value.slice(0, ITEMS_TO_READ) : value;
      return items.every((it, i) => isBlank(it, defaults[i], inputs, below));
    }
    // graphql 17 parses a default on use, so an equal date may be another object.
    if (!below && !inputs) return !isPlainObject(value) && isDeepStrictEqual(value, byDefault);
    return Object.entries(value).every(([name, item]) => {
      const input = inputs?.find((it) => it.name === name);
      const itsDefault = defaults[name] ?? (input && defaultOf(input));
      return isBlank(item, itsDefault, fieldsOf(input), below?.get(name) as Ignored | undefined);
    });
  };
  if (isBlank(args, undefined, argumentsOf(field, info), ignored)) {
    warnOnce(field, "DEBOUNCE_W_ALL_ARGS_IGNORED");
  }
}

/**
 * Warns of a password among the arguments at the paths in `hashed`. It passes over the objects in
 * `searched`, and adds to them, since a request may name one large variable many times.
 */
export function suspectSecrets(
  field: Field,
  info: GraphQLResolveInfo,
  args: unknown,
  hashed: readonly string[],
  searched: WeakSet<object>,
): void {
  if (hasWarned(field, "DEBOUNCE_W_SECRET_HASHED")) return;
  const found = new Set<string>();
  const search = (
    value: unknown,
    path: string,
    isSecret: boolean,
    covered: Ignored | true,
  ): void => {
    if (isSecret && typeof value === "string" && found.size < SECRETS_TO_NAME) found.add(path);
    if (typeof value !== "object" || value === null || searched.has(value)) return;
    searched.add(value);
    if (Array.isArray(value)) return value.forEach((it) => search(it, path, isSecret, covered));
    // What a custom scalar has parsed may lead on to the whole application.
    if (!isPlainObject(value) && ("toJSON" in value || ArrayBuffer.isView(value))) return;
    for (const [name, item] of Object.entries(value)) {
      const below = covered === true || covered.get(name);
      if (below) search(item, path ? `${path}.${name}` : name, /password/i.test(name), below);
    }
  };
  search(args, "", false, hashed.includes("*") || treeOf(hashed));

  const places = [...found].flatMap((path) => placeOfText(path, argumentsOf(field, info)) ?? []);
  if (places.length === 0) return;
  const paths = [...new Set(places.map(({ path }) => path))];
  const canIgnore = !places.some(({ isInScalar }) => isInScalar);
  const toIgnore = canIgnore ? [...(field.ignoreArgs ?? []), ...paths] : undefined;
  warnOnce(field, "DEBOUNCE_W_SECRET_HASHED", paths, toIgnore);
}

/** The part of the path that the schema names. Undefined for an enum or an ID, which is no secret. */
function placeOfText(path: string, inputs: Inputs) {
  const names = path.split(".");
  for (const [index, name] of names.entries()) {
    const input = inputs?.find((it) => it.name === name);
    const type = getNamedType(input?.type);
    if (isEnumType(type) || type?.name === "ID") return undefined;
    inputs = fieldsOf(input);
    const isInScalar = input && !inputs && index < names.length - 1;
    if (isInScalar) return { path: names.slice(0, index + 1).join("."), isInScalar };
  }
  return { path, isInScalar: false };
}

/** A test may call a resolver with only a part of `info`, and a lender's may be of another schema. */
function argumentsOf(
  { typeName, fieldName }: Field,
  { schema }: Partial<GraphQLResolveInfo>,
): Inputs {
  const type = schema?.getType(typeName) as Partial<GraphQLObjectType> | undefined;
  return type?.getFields?.()[fieldName]?.args;
}

function fieldsOf(input: Input | undefined): Inputs {
  const type = getNamedType(input?.type);
  return isInputObjectType(type) ? Object.values(type.getFields()) : undefined;
}
