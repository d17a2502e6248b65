import type { Classes } from "../model/classes.js";
import type { DebounceCall } from "../model/types.js";
import type { HashOptions } from "./hash.js";
import { ArgumentHasher } from "./key-args.js";

const STEPS_WORTH_KEEPING = 256;

/** Reuses a hasher within one request, since aliases and lists can name one large variable many times. */
export class Hashers {
  /** By `variableValues`, of which each request has its own. */
  readonly #kept = new WeakMap<object, { hasher: ArgumentHasher; path: unknown }>();

  constructor(
    private readonly classes: Classes,
    private readonly options?: HashOptions,
  ) {}

  use<T>({ info: { variableValues, path } }: DebounceCall, run: (hasher: ArgumentHasher) => T): T {
    const kept = this.#kept.get(variableValues);
    // A wrapper that calls the resolver again may have changed the arguments in between.
    const isUsable = kept && kept.path !== path;
    const hasher = isUsable ? kept.hasher : new ArgumentHasher(this.classes, this.options);
    try {
      return run(hasher);
    } finally {
      const isWorthKeeping = variableValues && hasher.steps > STEPS_WORTH_KEEPING;
      if (isWorthKeeping) this.#kept.set(variableValues, { hasher, path });
    }
  }
}
