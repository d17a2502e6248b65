/** For how long a process can rely on what it last saw of a store, whether good or bad. */
export const FRESH_MS = 1000;

/**
 * The knowledge that a store is out, by which calls are refused without waiting. It goes stale unless
 * failures or refused calls keep it fresh, so a process that was idle or frozen tries again.
 *
 * It goes by the wall clock, the one clock that is sure to run on while a machine is suspended.
 */
export class Outage {
  #freshUntil = 0;
  #failedAt = -Infinity;

  /** Answers whether the outage is a new one. A store that fails for only some keys has just one. */
  begin(): boolean {
    const time = Date.now();
    const isNew = this.#freshUntil === 0 && Math.abs(time - this.#failedAt) > FRESH_MS;
    this.#failedAt = time;
    this.#freshUntil = time + FRESH_MS;
    return isNew;
  }

  /** If there is an outage, it is known to last for that long. */
  prolong(ms: number): void {
    if (this.#freshUntil > 0) this.#freshUntil = Math.max(this.#freshUntil, Date.now() + ms);
  }

  end(): void {
    this.#freshUntil = 0;
  }

  refuses(): boolean {
    if (this.#freshUntil === 0 || Date.now() > this.#freshUntil) return false;
    this.prolong(FRESH_MS);
    return true;
  }
}
