import { Hasher, STEPS_WORTH_REMEMBERING } from "./hash.js";
import { copyWithout, type Ignored } from "./ignored-args.js";

/** Hashes parts of the arguments: those that `keyArgs` names, or all but those in `ignoreArgs`. */
export class ArgumentHasher extends Hasher {
  /** What was made of a large value for each path, since many aliases may name that same value. */
  #made: Map<string | Ignored, Map<object, unknown>> | undefined;

  hashAt(paths: readonly string[], args: unknown): string | undefined {
    return this.hash(Object.fromEntries(paths.map((path) => [path, this.pick(args, path)])));
  }

  /** A copy of the value without what is ignored. The value itself stays as it is. */
  without(ignored: Ignored, value: unknown): unknown {
    if (typeof value !== "object" || value === null) return value;
    const inner = (below: Ignored, item: unknown) => this.without(below, item);
    return this.#once(ignored, value, () => {
      this.steps++;
      if (!Array.isArray(value)) return copyWithout(ignored, value, inner);
      this.steps += value.length;
      return value.map((item) => inner(ignored, item));
    });
  }

  pick(value: unknown, path: string): unknown {
    if (path === "" || value === undefined || value === null) return value;
    if (Array.isArray(value)) return this.#pickFromEach(value, path);
    const name = path.split(".", 1)[0]!;
    const holder = value as Record<string, unknown>;
    if (!Object.hasOwn(holder, name)) return undefined;
    return this.pick(holder[name], path.slice(name.length + 1));
  }

  /** A path through a list names that field of each item. */
  #pickFromEach(list: unknown[], path: string): unknown {
    return this.#once(path, list, () => {
      this.steps += list.length;
      return list.map((item) => this.pick(item, path));
    });
  }

  #once(path: string | Ignored, value: object, make: () => unknown): unknown {
    const known = this.#made?.get(path)?.get(value);
    if (known) return known;
    const stepsBefore = this.steps;
    const made = make();
    if (this.steps - stepsBefore > STEPS_WORTH_REMEMBERING) {
      this.#made ??= new Map();
      this.#made.set(path, (this.#made.get(path) ?? new Map<object, unknown>()).set(value, made));
    }
    return made;
  }
}
