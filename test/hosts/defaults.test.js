// The table of test/directive/default-values.test.js, for two builders that work only with graphql 16.
import { buildSubgraphSchema } from "@apollo/subgraph";
import { parse } from "graphql";
import { arg, enumType, inputObjectType, list, makeSchema, queryField } from "nexus";
import { DIRECTIONS, NAMED_CASES, SDL_CASES } from "../support/defaults.js";
import { expectRight, newScalars, sdlWith, seenIn } from "../support/defaults.js";

test.each(Object.keys(SDL_CASES))("a subgraph's default of %s is parsed once", async (name) => {
  const [argument, right] = SDL_CASES[name];
  const build = () =>
    buildSubgraphSchema({
      typeDefs: parse(sdlWith(argument)),
      resolvers: { ...newScalars(), Dir: DIRECTIONS },
    });
  expectRight(await seenIn(build()), right);
});

function nexusSchema(type, given) {
  const it = arg({ type: type === "[Dir]" ? list("Dir") : type, default: given });
  const input = (name, fields) =>
    inputObjectType({
      name,
      definition: (t) => Object.entries(fields).forEach(([key, type]) => t.field(key, { type })),
    });
  return makeSchema({
    outputs: false,
    types: [
      newScalars(),
      enumType({ name: "Dir", members: DIRECTIONS }),
      input("Sort", { dir: "Dir" }),
      input("Page", { sorts: list("Sort") }),
      input("Tip", { dir: "Dir", amount: "Dollars" }),
      ...["plain", "guarded"].map((name) => queryField(name, { type: "ID", args: { it } })),
    ],
  });
}

test.each(Object.keys(NAMED_CASES))("Nexus's default of %s", async (name) => {
  const [type, given, right] = NAMED_CASES[name];
  expectRight(await seenIn(nexusSchema(type, given)), right);
});
