import { now } from "../../support/clock.js";

/** A record may take as long as it would on a link of this speed, before its deadline counts. */
export const SLOWEST_BYTES_PER_MS = 500;
const MAX_BYTES_UNDER_WAY = 256 * 1024;

/**
 * The queue of a store's large records. Sent or fetched all at once, they would fill the heap and hold
 * up every other command. So the largest travel one at a time, and other commands go in between.
 */
export class Transfers {
  readonly #waiting = new Set<{ bytes: number; start: () => void }>();
  #bytesUnderWay = 0;
  #finished = 0;
  #allowedUntil = 0;

  async run<T>(bytes: number, transfer: () => Promise<T>): Promise<T> {
    await new Promise<void>((start) => {
      this.#waiting.add({ bytes, start });
      this.#startNext();
    });
    try {
      const answer = await transfer();
      this.#finished++;
      return answer;
    } finally {
      this.#bytesUnderWay -= bytes;
      this.#startNext();
    }
  }

  /** Makes a function that says whether the queue has moved since it was last asked. */
  watch(): () => boolean {
    let seen = this.#finished;
    return () => {
      const hasMoved = seen < this.#finished || now() < this.#allowedUntil;
      seen = this.#finished;
      return hasMoved;
    };
  }

  #startNext(): void {
    for (const next of this.#waiting) {
      const bytes = this.#bytesUnderWay + next.bytes;
      if (this.#bytesUnderWay > 0 && bytes > MAX_BYTES_UNDER_WAY) return;
      this.#waiting.delete(next);
      this.#bytesUnderWay = bytes;
      this.#allowedUntil = now() + bytes / SLOWEST_BYTES_PER_MS;
      next.start();
    }
  }
}
