import { after, now } from "../../support/clock.js";
import { withProgress } from "../lock-store.js";

/** A record may take as long as it would on a link of this speed, before its deadline counts. */
export const SLOWEST_BYTES_PER_MS = 500;
const MAX_BYTES_UNDER_WAY = 256 * 1024;
const ROUND_TRIP_MS = 250;

/**
 * The queue of a store's large records. Sent or fetched all at once, they would fill the heap and hold
 * up every other command. So the largest travel one at a time, and other commands go in between.
 */
export class Transfers {
  readonly #waiting = new Set<{ bytes: number; start: () => void }>();
  #bytesUnderWay = 0;
  /** Until then, the queue counts as moving. */
  #movesUntil = 0;
  #isStuck = false;
  #finished = 0;

  /** The promise says that it has moved while the queue does, and then for its own time on the link. */
  run<T>(bytes: number, transfer: () => Promise<T>): Promise<T> {
    let [seen, dueAt] = [this.#finished, 0];
    const turn = new Promise<void>((start) => {
      this.#waiting.add({ bytes, start });
      this.#startNext();
    });
    const answer = turn.then(() => {
      dueAt = now() + bytes / SLOWEST_BYTES_PER_MS;
      if (!this.#isStuck) this.#movesUntil = dueAt;
      return this.#carry(bytes, transfer);
    });
    return withProgress(answer, () => {
      if (dueAt) return now() < dueAt;
      const hasMoved = seen < this.#finished || now() < this.#movesUntil;
      seen = this.#finished;
      return hasMoved;
    });
  }

  /** One that is overdue gives up its place, since it may be for a silent shard. */
  async #carry<T>(bytes: number, transfer: () => Promise<T>): Promise<T> {
    const leave = () => {
      this.#bytesUnderWay -= bytes;
      bytes = 0;
      overdue.stop();
      this.#startNext();
    };
    const overdue = after(bytes / SLOWEST_BYTES_PER_MS + ROUND_TRIP_MS, () => {
      this.#isStuck = true;
      leave();
    });
    try {
      const answer = await transfer();
      this.#isStuck = false;
      this.#finished++;
      return answer;
    } finally {
      leave();
    }
  }

  #startNext(): void {
    for (const next of this.#waiting) {
      const bytes = this.#bytesUnderWay + next.bytes;
      if (this.#bytesUnderWay > 0 && bytes > MAX_BYTES_UNDER_WAY) return;
      this.#waiting.delete(next);
      this.#bytesUnderWay = bytes;
      next.start();
    }
  }
}
