// Every way in which the hash of a variable can fail, for the tests of its cost and the benchmark.
import { GraphQLScalarType } from "graphql";
import { times } from "./wait.js";

class Sealed {
  #secret = 1;
  kind = "sealed";
  reveal() {
    return this.#secret;
  }
}
class Printable {
  toJSON() {
    return 1;
  }
}
const fail = () => {
  throw new Error("broke");
};
const nested = (levels, innermost = {}) =>
  levels ? { and: nested(levels - 1, innermost) } : innermost;
function ring(item) {
  return Object.assign(item, { self: item });
}

/** Each makes a value that cannot be hashed. `whole` is the variable that holds it. */
export const FAULTS = {
  "too many levels": () => nested(101),
  "a function": () => fail,
  "a function far down": () => nested(95, fail),
  "a symbol": () => Symbol(),
  "a promise": () => Promise.resolve(),
  "a stream": () => (async function* () {})(),
  "a private field": () => new Sealed(),
  "a getter that throws": () => Object.defineProperty({}, "it", { get: fail }),
  "a toJSON that throws": () => Object.assign(new Printable(), { toJSON: fail }),
  "a cycle": () => ring({}),
  "a cycle through the whole": (whole) => whole,
  "a function after a skipped cycle": () => [ring(new Printable()), fail],
};

/** Each puts a fault beside the client's `ids`. Properties are read in the order of their names. */
export const PLACES = {
  "before a list": (ids) => [{ ids }, "and"],
  "after a list": (ids) => [{ ids }, "or"],
  "at the end of a list": (ids) => [[...ids], ids.length],
  "before many properties": (ids) => [
    Object.fromEntries(ids.map((id, i) => [`id${i}`, id])),
    "and",
  ],
};

/** A scalar that parses `{ fault, place, ids }` into such a value. */
export const Faulty = new GraphQLScalarType({
  name: "Faulty",
  parseValue({ fault, place, ids }) {
    const [whole, name] = PLACES[place](ids);
    return Object.assign(whole, { [name]: FAULTS[fault](whole) });
  },
});

export const aliasesOf = (count, field, type) =>
  `mutation ($w: ${type}) { ${times(count, (i) => `f${i}: ${field}(where: $w)`).join(" ")} }`;

/** The input type `F { and: F, ids: [Int] }` lets a client fail a hash with no custom scalar. */
export const tooDeepBeside = (ids) => ({ ...nested(101), ids });
