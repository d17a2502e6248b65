import { isDeepStrictEqual } from "node:util";
import { getNullableType, isListType } from "graphql";
import type { GraphQLFieldConfig, GraphQLObjectType, GraphQLSchema, GraphQLType } from "graphql";
import type { Field } from "../model/field.js";
import { propertyOf } from "../support/messages.js";
import { DEFAULT_ARGUMENTS, checkPaths, readArguments } from "./arguments.js";
import type { Settings } from "./options.js";
import { declaredDefaults, usesOf, type Arguments, type Directable } from "./uses.js";

export type FieldConfig = GraphQLFieldConfig<unknown, unknown>;
type Member = Directable & { name: string; args?: readonly Member[] };

/** Reads what a schema asks of the guard, and throws if it asks for something that cannot work. */
export class FieldReader {
  readonly #defaults: Arguments;
  /**
   * Whether the `fields` option lists anything. If not, `read` need not build a name such as
   * "Mutation.pay" to look up every field of the schema, most of which are not guarded.
   */
  readonly #hasEntries: boolean;

  constructor(
    private readonly schema: GraphQLSchema,
    private readonly settings: Settings,
  ) {
    const declaration = schema.getDirective(settings.directiveName);
    const { onStoreError, anonymous } = settings;
    const ofOptions = { onStoreError, anonymous };
    this.#defaults = { ...DEFAULT_ARGUMENTS, ...ofOptions, ...declaredDefaults(declaration) };
    this.#hasEntries = Object.keys(settings.fields).length > 0;
  }

  read(config: FieldConfig, fieldName: string, typeName: string): Field | undefined {
    const schema = this.schema;
    const type = schema.getType(typeName) as GraphQLObjectType;
    const entry = this.#hasEntries && this.settings.fields[`${typeName}.${fieldName}`];
    const own = this.#usesOf(config);
    if (entry) own.push({ ...entry });
    const uses = own.length > 0 ? own : this.#inheritedUses(type, fieldName);
    if (uses.length === 0) return undefined;

    const name = `${typeName}.${fieldName}`;
    const mistake = (fault: string) => this.mistake(name, fault);
    if (type === schema.getSubscriptionType()) {
      throw mistake("a subscription field cannot be guarded. Remove the directive or the entry.");
    }
    const first = readArguments(uses[0]!, this.#defaults, mistake);
    const differs = (use: Arguments) =>
      !isDeepStrictEqual(readArguments(use, this.#defaults, mistake), first);
    if (uses.length > 1 && uses.some(differs)) {
      const cure = entry
        ? "Keep the directive or the entry in fields."
        : "Put one on the field itself.";
      throw mistake(`it is given more than once, with different arguments. ${cure}`);
    }
    const args = config.args ?? {};
    checkPaths(first, args, mistake);
    if (propertyOf(config.extensions?.grafast, "plan")) {
      throw mistake(
        "the field has a Grafast plan, which runs before any guard can. Do the work in a resolver, " +
          "in a mutation of your own that has no plan.",
      );
    }

    const facts = {
      name,
      fieldName,
      directiveName: this.settings.directiveName,
      args,
      isRoot: type === schema.getMutationType() || type === schema.getQueryType(),
      isMutation: type === schema.getMutationType(),
      listDepth: listDepthOf(config.type),
      codec: first.replay ? this.settings.codecs[name] : undefined,
    };
    // Not the other way round: adding to `first`, which a spread has made, would double the transform's time.
    return Object.assign(facts, first);
  }

  /**
   * Throws if the directive is on anything but a field, where it would guard nothing. graphql allows
   * that in a code-first schema, or if the user's own declaration lists more locations.
   */
  rejectMisplacedUses(): void {
    const reject = (target: Directable, place: string) => {
      if (this.#usesOf(target).length === 0) return;
      throw this.mistake(place, "only a field that has a result can be guarded. Move it to one.");
    };
    // Where graphql has already checked the SDL, there is no need to read each argument again.
    const locations = this.schema.getDirective(this.settings.directiveName)?.locations;
    const isForFieldsOnly = locations?.join() === "FIELD_DEFINITION";
    for (const astNode of [this.schema.astNode, ...this.schema.extensionASTNodes]) {
      reject({ astNode, extensions: this.schema.extensions }, "the schema");
    }
    for (const type of Object.values(this.schema.getTypeMap())) {
      reject(type, type.name);
      for (const astNode of type.extensionASTNodes) reject({ astNode }, type.name);
      for (const value of "getValues" in type ? type.getValues() : []) {
        reject(value, `${type.name}.${value.name}`);
      }
      if (!("getFields" in type) || (isForFieldsOnly && type.astNode?.loc)) continue;
      for (const field of Object.values<Member>(type.getFields())) {
        if (!field.args) reject(field, `${type.name}.${field.name}`);
        for (const arg of field.args ?? []) reject(arg, `${type.name}.${field.name}(${arg.name}:)`);
      }
    }
  }

  mistake(place: string, fault: string): Error {
    return new Error(`@${this.settings.directiveName} on ${place}: ${fault}`);
  }

  #usesOf(target: Directable): Arguments[] {
    return usesOf(target, this.settings.directiveName);
  }

  #inheritedUses(type: GraphQLObjectType, fieldName: string): Arguments[] {
    return type
      .getInterfaces()
      .flatMap((parent) => this.#usesOf(parent.getFields()[fieldName] ?? {}));
  }
}

function listDepthOf(type: GraphQLType): number {
  const nullable = getNullableType(type);
  return isListType(nullable) ? 1 + listDepthOf(nullable.ofType) : 0;
}
