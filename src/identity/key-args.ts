import { Hasher, STEPS_WORTH_REMEMBERING } from "./hash.js";

/** Hashes the parts of the arguments that `keyArgs` names. */
export class ArgumentHasher extends Hasher {
  /** By the rest of a path, so that a list that is named many times is gone through once. */
  #picked: Map<string, WeakMap<object, unknown[]>> | undefined;

  hashAt(paths: readonly string[], args: unknown): string | undefined {
    return this.hash(Object.fromEntries(paths.map((path) => [path, this.#pick(args, path)])));
  }

  #pick(value: unknown, path: string): unknown {
    if (path === "" || value === undefined || value === null) return value;
    if (Array.isArray(value)) return this.#pickFromEach(value, path);
    const name = path.split(".", 1)[0]!;
    const holder = value as Record<string, unknown>;
    if (!Object.hasOwn(holder, name)) return undefined;
    return this.#pick(holder[name], path.slice(name.length + 1));
  }

  /** A path through a list names that field of each item. */
  #pickFromEach(list: unknown[], path: string): unknown[] {
    const known = this.#picked?.get(path)?.get(list);
    if (known) return known;
    const stepsBefore = this.steps;
    this.steps += list.length;
    const picked = list.map((item) => this.#pick(item, path));
    if (this.steps - stepsBefore > STEPS_WORTH_REMEMBERING) {
      this.#picked ??= new Map();
      this.#picked.set(path, (this.#picked.get(path) ?? new WeakMap()).set(list, picked));
    }
    return picked;
  }
}
