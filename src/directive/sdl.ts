import { buildSchema, type GraphQLDirective } from "graphql";

/** The SDL of the directive and its enum: the text of schema/debounce.graphql. */
export const debounceDirectiveTypeDefs: string = `"Where a guarded field keeps its locks."
enum LockType {
  "In Redis: the lock holds across all servers that share it."
  REDIS
  "In memory: the lock holds within one server process."
  LOCAL
}

"Lets a user's first call of this field through, and stops its duplicates."
directive @debounce(
  "A name for the operation. It is part of the lock's key."
  prefix: String!
  "Where the lock is kept."
  lock: LockType = REDIS
  "The arguments that tell one operation from another: names, dotted paths, or a star for all."
  keyArgs: [String!]
  "How many milliseconds after a success duplicates are still stopped."
  windowMs: Int = 0
  "Whether a duplicate gets the first call's result. Needs a windowMs of 1000 or more."
  replay: Boolean = false
  "Whether a call with no idempotency key fails. Needs replay, and cannot stand beside keyArgs."
  requireKey: Boolean
  "The arguments that are never compared or hashed, such as a captcha token: names or dotted paths."
  ignoreArgs: [String!]
  "What a call does while the store fails: reject, local or allow. It overrides the option."
  onStoreError: String
  "The arguments that name an object. Calls for one object run one at a time, whoever makes them."
  lockOn: [String!]
  "What a call with no user does: arguments, reject or allow. It overrides the option."
  anonymous: String
) on FIELD_DEFINITION
`;

/** The directive, for the `directives` of a code-first schema. */
export const debounceDirective: GraphQLDirective =
  buildSchema(debounceDirectiveTypeDefs).getDirective("debounce")!;
