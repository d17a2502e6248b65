// Counts what a shutdown would cut short: guarded calls, store operations that await an answer, and
// releases owed to a store.
import { nextTurn } from "./clock.js";
import { processWide } from "./process-wide.js";

class Unfinished {
  #count = 0;
  readonly #onNone = new Set<() => void>();

  get isNone(): boolean {
    return this.#count === 0;
  }

  begin(): void {
    this.#count++;
  }

  /** Tells the listeners only in the next turn of the event loop, as a request's next field may start first. */
  end(): void {
    if (--this.#count > 0 || this.#onNone.size === 0) return;
    nextTurn(() => this.isNone && this.#onNone.forEach((listener) => listener()));
  }

  /** Calls the listener whenever nothing is unfinished. Answers with a function that removes it. */
  onNone(listener: () => void): () => void {
    this.#onNone.add(listener);
    this.begin();
    this.end();
    return () => this.#onNone.delete(listener);
  }
}

export const unfinished = processWide("unfinished", () => new Unfinished());
