import { getNamedType, isInputObjectType, type GraphQLInputType } from "graphql";
import type { Field } from "../model/field.js";
import { FLAG, TEXT, checkValues, isWholeNumber, type Rule } from "./options.js";
import type { Arguments } from "./uses.js";

export type DirectiveArguments = Pick<Field, "prefix" | "lock" | "keyArgs" | "windowMs" | "replay">;

type Mistake = (fault: string) => Error;
type Inputs = Record<string, { type: GraphQLInputType }>;

const MIN_REPLAY_WINDOW_MS = 1000;

const RULES: Record<keyof DirectiveArguments, Rule> = {
  prefix: TEXT,
  lock: ["the name of a LockType", TEXT[1]],
  keyArgs: ["a list of argument names", (value) => toList(value).every(TEXT[1])],
  windowMs: ["a whole number from 0 to 2147483647", (value) => isWholeNumber(value, 0)],
  replay: FLAG,
};

export const DEFAULT_ARGUMENTS = {
  prefix: undefined,
  lock: "REDIS",
  keyArgs: [],
  windowMs: 0,
  replay: false,
};

/** One use of the directive, checked and with its defaults filled in. Null means the default. */
export function readArguments(
  use: Arguments,
  defaults: Arguments,
  mistake: Mistake,
): DirectiveArguments {
  const values: Arguments = { ...defaults };
  for (const name in use) values[name] = use[name] ?? values[name];
  checkValues(values, RULES, "argument", mistake);
  values.keyArgs = toList(values.keyArgs);
  const { replay, windowMs } = values as DirectiveArguments;
  if (replay && windowMs < MIN_REPLAY_WINDOW_MS) {
    throw mistake(
      `replay needs a windowMs of ${MIN_REPLAY_WINDOW_MS} or more, but it is ${windowMs}. ` +
        `Set it to how long a client may retry.`,
    );
  }
  return values as DirectiveArguments;
}

export function checkKeyArgs(paths: readonly string[], args: Inputs, mistake: Mistake): void {
  for (const path of paths) {
    if (path === "*") continue;
    let [holder, kind, inputs] = ["the field", "argument", args];
    for (const name of path.split(".")) {
      if (!Object.hasOwn(inputs, name)) {
        const names = Object.keys(inputs).join(", ");
        const cure = names
          ? `Its ${kind}s are ${names}.`
          : `It has no ${kind}s: shorten or remove the path.`;
        throw mistake(`keyArgs names "${path}", but ${holder} has no such ${kind}. ${cure}`);
      }
      const type = getNamedType(inputs[name]!.type);
      [holder, kind] = [type.name, "field"];
      inputs = isInputObjectType(type) ? type.getFields() : {};
    }
  }
}

/** GraphQL takes a single value for a list of one. */
function toList(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [value];
}
