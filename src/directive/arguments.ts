import { getNamedType, getNullableType, isInputObjectType, isListType } from "graphql";
import type { DirectiveArguments, Inputs } from "../model/field.js";
import {
  FLAG,
  GUEST_RULE,
  OUTAGE_RULE,
  TEXT,
  checkValues,
  isWholeNumber,
  type Rule,
} from "./options.js";
import type { Arguments } from "./uses.js";

type Mistake = (fault: string) => Error;

const MIN_REPLAY_WINDOW_MS = 1000;

const PATHS: Rule = ["a list of argument names", (value) => toList(value).every(TEXT[1])];
const ARGUMENTS: Record<keyof DirectiveArguments, [rule: Rule, byDefault?: unknown]> = {
  prefix: [TEXT],
  lock: [["the name of a LockType", TEXT[1]], "REDIS"],
  keyArgs: [PATHS, []],
  windowMs: [["a whole number from 0 to 2147483647", (value) => isWholeNumber(value, 0)], 0],
  replay: [FLAG, false],
  requireKey: [FLAG, false],
  ignoreArgs: [PATHS, []],
  lockOn: [PATHS, []],
  // The defaults of these two are the options of those names.
  onStoreError: [OUTAGE_RULE],
  anonymous: [[GUEST_RULE[0], (value) => value === undefined || GUEST_RULE[1](value)]],
};

const ENTRIES = Object.entries(ARGUMENTS);
const RULES = Object.fromEntries(ENTRIES.map(([name, [rule]]) => [name, rule]));
const LISTS = Object.keys(RULES).filter((name) => RULES[name] === PATHS);
export const DEFAULT_ARGUMENTS = Object.fromEntries(ENTRIES.map(([name, [, it]]) => [name, it]));

/** One use of the directive, checked and with its defaults filled in. Null means the default. */
export function readArguments(
  use: Arguments,
  defaults: Arguments,
  mistake: Mistake,
): DirectiveArguments {
  const values: Arguments = { ...defaults };
  for (const name in use) values[name] = use[name] ?? values[name];
  checkValues(values, RULES, "argument", mistake);
  for (const name of LISTS) values[name] = toList(values[name]);
  const checked = values as unknown as DirectiveArguments;
  const conflict = conflictIn(checked);
  if (conflict) throw mistake(conflict);
  return checked;
}

/** Throws if a path names something that the field does not take. */
export function checkPaths(use: DirectiveArguments, args: Inputs, mistake: Mistake): void {
  for (const path of use.keyArgs) if (path !== "*") checkPath("keyArgs", path, args, mistake);
  for (const path of use.ignoreArgs) checkPath("ignoreArgs", path, args, mistake);
  for (const path of use.lockOn) checkPath("lockOn", path, args, mistake);
}

function conflictIn(use: DirectiveArguments): string | undefined {
  const { replay, windowMs, requireKey, keyArgs, ignoreArgs, lockOn } = use;
  if (replay && windowMs < MIN_REPLAY_WINDOW_MS) {
    return (
      `replay needs a windowMs of ${MIN_REPLAY_WINDOW_MS} or more, but it is ${windowMs}. ` +
      `Set it to how long a client may retry.`
    );
  }
  if (requireKey && !replay) {
    return (
      "requireKey needs replay, since idempotency keys count only there. " +
      "Add replay: true and a windowMs, or remove requireKey."
    );
  }
  if (requireKey && keyArgs.length > 0) {
    return (
      "keyArgs would never count beside requireKey, since an idempotency key takes its place. " +
      "Remove one of the two."
    );
  }
  if (ignoreArgs.includes("*")) return 'ignoreArgs takes no "*". Name each argument to ignore.';
  if (lockOn.includes("*")) return 'lockOn takes no "*". Name the argument that holds the id.';
  if (lockOn.length > 0 && use.anonymous === "allow") {
    return `lockOn would not hold for guests, whom anonymous: "allow" leaves unguarded. Give this field anonymous: "arguments" or "reject".`;
  }
  for (const ignored of ignoreArgs) {
    const path = [...keyArgs, ...lockOn].find((it) => `${it}.`.startsWith(`${ignored}.`));
    if (!path) continue;
    const list = keyArgs.includes(path) ? "keyArgs" : "lockOn";
    return `${list} names "${path}", but ignoreArgs leaves "${ignored}" out. Remove one of the two.`;
  }
  return undefined;
}

function checkPath(list: string, path: string, args: Inputs, mistake: Mistake): void {
  let [holder, kind, inputs] = ["the field", "argument", args];
  for (const name of path.split(".")) {
    if (!Object.hasOwn(inputs, name)) {
      const names = Object.keys(inputs).join(", ");
      const cure = names
        ? `Its ${kind}s are ${names}.`
        : `It has no ${kind}s: shorten or remove the path.`;
      throw mistake(`${list} names "${path}", but ${holder} has no such ${kind}. ${cure}`);
    }
    if (list === "lockOn" && isListType(getNullableType(inputs[name]!.type))) {
      throw mistake(`lockOn names "${path}", but ${name} is a list. A call can lock one object.`);
    }
    const type = getNamedType(inputs[name]!.type);
    [holder, kind] = [type.name, "field"];
    inputs = isInputObjectType(type) ? type.getFields() : {};
  }
}

/** GraphQL takes a single value for a list of one. */
function toList(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [value];
}
