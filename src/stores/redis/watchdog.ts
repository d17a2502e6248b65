import type { Socket } from "node:net";
import { Timer, now } from "../../support/clock.js";
import { FRESH_MS } from "../outage.js";

/** The owner of a socket: how much silence it bears, and what it does about more. */
export interface Watcher {
  patience: { doubtMs: number; silenceMs: number };
  isWaiting: () => boolean;
  /** The socket may have died without a sign while the process was idle or frozen, as behind a NAT. */
  onDoubt: () => void;
  onEnd: (cause: Error) => void;
}

const TICK_MS = 25;
/** A busy event loop delays each tick, and a blocked one delays a single tick for any length of time. */
const MAX_MS_PER_TICK = 100;

/**
 * Times the silence of one socket while an answer is due, and does not take a blocked event loop for
 * silence. Whether that makes an outage is for the link to say.
 */
export class Watchdog {
  readonly #timer = new Timer(() => this.#onTick());
  #silentMs = 0;
  #countedUntil: number | undefined;
  #activeAt = Date.now();
  #isInDoubt = false;

  /** `connectMs` is the silence allowed until the first `hear`. */
  constructor(
    private readonly socket: Socket,
    private readonly watcher: Watcher,
    private connectMs: number | undefined,
  ) {}

  /** An answer is due. */
  watch(): void {
    const time = Date.now();
    this.#isInDoubt ||= time - this.#activeAt > FRESH_MS;
    this.#activeAt = time;
    this.#countedUntil ??= now();
    this.#timer.start(TICK_MS);
  }

  /** The other side gave a sign of life. */
  readonly hear = (): void => {
    this.connectMs = undefined;
    this.#silentMs = 0;
    this.#countedUntil = undefined;
    this.#isInDoubt = false;
  };

  #onTick(): void {
    if (this.socket.destroyed || !this.watcher.isWaiting()) return this.#timer.stop();
    this.watch();
    const time = now();
    this.#silentMs += Math.min(MAX_MS_PER_TICK, time - this.#countedUntil!);
    this.#countedUntil = time;

    const { doubtMs, silenceMs } = this.watcher.patience;
    if (this.#silentMs > (this.connectMs ?? silenceMs)) {
      this.watcher.onEnd(new Error(`Redis was silent for ${Math.round(this.#silentMs)} ms`));
    } else if (this.#isInDoubt && this.#silentMs > doubtMs) {
      this.#isInDoubt = false;
      this.watcher.onDoubt();
    }
  }
}
