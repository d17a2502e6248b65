import { assertObjectType, isObjectType, type GraphQLSchema } from "graphql";
import { debounceDirectiveTransformer, type DebounceOptions } from "graphql-debounce-directive";

export function guardInPlace(schema: GraphQLSchema, options: DebounceOptions) {
  const guarded = debounceDirectiveTransformer(schema, options);
  for (const type of Object.values(schema.getTypeMap()).filter(isObjectType)) {
    const copies = assertObjectType(guarded.getType(type.name)).getFields();
    for (const field of Object.values(type.getFields())) {
      const { resolve, extensions } = copies[field.name];
      Object.assign(field, { resolve, extensions });
    }
  }
}
