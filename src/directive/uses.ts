import { valueFromASTUntyped } from "graphql";
import type { ConstDirectiveNode, GraphQLArgument, GraphQLDirective } from "graphql";

// getDirective from @graphql-tools/utils fills in no defaults for code-first fields and misses the
// list form of `extensions.directives`, which would leave a field silently unguarded.

export type Arguments = Record<string, unknown>;

type WithDirectives = { readonly directives?: readonly ConstDirectiveNode[] | undefined };

export interface Directable {
  astNode?: WithDirectives | null | undefined;
  extensions?: object | null | undefined;
}

/** The arguments of each use of a directive, whether in SDL or in either code-first form. */
export function usesOf(target: Directable, name: string): Arguments[] {
  const uses: Arguments[] = [];
  target.astNode?.directives?.forEach((directive) => {
    if (directive.name.value !== name) return;
    const use: Arguments = {};
    for (const { name, value } of directive.arguments ?? []) {
      use[name.value] = valueFromASTUntyped(value);
    }
    uses.push(use);
  });
  const directives = (target.extensions as { directives?: unknown } | null)?.directives;
  if (Array.isArray(directives)) {
    for (const entry of directives as { name?: string; args?: Arguments }[]) {
      if (entry.name === name) uses.push(entry.args ?? {});
    }
  } else if (directives) {
    const entry = (directives as Record<string, Arguments | Arguments[]>)[name];
    if (entry) uses.push(...[entry].flat());
  }
  return uses;
}

/** A schema that declares the directive itself may give it other defaults. */
export function declaredDefaults(directive: GraphQLDirective | null | undefined): Arguments {
  const entries = directive?.args.map((arg) => [arg.name, defaultOf(arg)] as const) ?? [];
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined && value !== null));
}

function defaultOf(argument: GraphQLArgument & { default?: { value?: unknown } }): unknown {
  const literal = argument.astNode?.defaultValue;
  // graphql 17 moved a code-first default from `defaultValue` to `default.value`.
  return literal
    ? valueFromASTUntyped(literal)
    : (argument.default?.value ?? argument.defaultValue);
}
