import { EventEmitter, errorMonitor } from "node:events";
import { Timer, detached, now } from "../../support/clock.js";
import type { RedisClient } from "./client.js";
import { linkTo } from "./link.js";
import { openSession, type Session } from "./session.js";
import { RedisLockStore } from "./store.js";
import type { RedisAddress } from "./url.js";

const TICK_MS = 25;
// A busy event loop delays each tick, and a blocked one delays a single tick for any length of time.
const MAX_MS_PER_TICK = 100;
const RETRY_EVERY_MS = 250;
const MIN_PATIENCE_MS = 1000;
// Looking up the address, TCP and TLS take several round trips and show no progress.
const EXTRA_MS_TO_CONNECT = 3000;
const PAUSE_THAT_RAISES_DOUBT_MS = 1000;

/**
 * The client that the library owns. It opens on first use, replaces a dead connection, and never keeps
 * the process alive. Its watchdog does not take a blocked event loop for silence.
 */
export class RedisConnection extends EventEmitter implements RedisClient {
  status: "wait" | "connecting" | "ready" | "end" = "wait";
  readonly options = { autoResendUnfulfilledCommands: false };
  readonly store = new RedisLockStore(this);
  readonly #watchdog = new Timer(() => this.#check());
  #session: Session | undefined;
  #deadlines = { shortestMs: Infinity, longestMs: MIN_PATIENCE_MS };
  #bytesRead = 0;
  #silentMs = 0;
  #handshakeMs = 0;
  #activeAt = 0;
  #tickedAt: number | undefined;
  #leftReplicaAt = 0;
  /** After the process was idle or frozen, the socket may have died without a sign, as behind a NAT. */
  #isInDoubt = false;

  constructor(private readonly address: RedisAddress) {
    super();
  }

  get stream(): Session["socket"] | undefined {
    return this.#session?.socket;
  }

  /** Hears of each schema's `storeTimeoutMs`. */
  allowSilenceOf(ms: number): void {
    const { shortestMs, longestMs } = this.#deadlines;
    this.#deadlines = { shortestMs: Math.min(shortestMs, ms), longestMs: Math.max(longestMs, ms) };
  }

  connect(): Promise<void> {
    this.#open();
    return Promise.resolve();
  }

  close(): void {
    this.#watchdog.stop();
    this.#discard("end");
  }

  set(key: string, value: string, px: "PX", ms: number, nx: "NX"): Promise<unknown> {
    return this.#use().set(key, value, px, ms, nx);
  }

  eval(script: string, keyCount: number, ...args: string[]): Promise<unknown> {
    return this.#use().eval(script, keyCount, ...args);
  }

  evalsha(sha: string, keyCount: number, ...args: string[]): Promise<unknown> {
    return this.#use().evalsha(sha, keyCount, ...args);
  }

  #use(): Session["redis"] {
    if (!this.#session) throw new Error("Connection is closed.");
    this.#noteActivity();
    this.#watchdog.start(TICK_MS);
    return this.#session.redis;
  }

  #noteActivity(): void {
    const time = Date.now();
    if (time - this.#activeAt > PAUSE_THAT_RAISES_DOUBT_MS) {
      this.#isInDoubt = true;
      this.#bytesRead = this.stream?.bytesRead ?? 0;
    }
    this.#activeAt = time;
  }

  #open(): void {
    this.#discard("connecting");
    const ifCurrent = (act: (cause?: Error) => void) => (cause?: Error) => {
      if (this.#session === session) act(cause);
    };
    const session: Session = detached(() =>
      openSession(this.address, {
        onReady: ifCurrent(() => {
          this.status = "ready";
          this.emit("ready");
        }),
        onReplica: ifCurrent(() => this.#leaveReplica()),
        onEnd: ifCurrent((cause) => this.#drop(cause)),
      }),
    );
    this.#session = session;
    this.#isInDoubt = false;
    this.#activeAt = Date.now();
    this.#bytesRead = this.#handshakeMs = 0;
    this.#watchdog.start(TICK_MS);
  }

  #discard(status: typeof this.status): void {
    this.stream?.destroy();
    this.#session = undefined;
    this.#silentMs = 0;
    this.status = status;
  }

  /** Commands that were under way get a new connection at once. A failed attempt waits for a tick. */
  #drop(cause?: Error): void {
    const wasReady = this.status === "ready";
    this.#discard("wait");
    if (cause) this.emit(errorMonitor, cause);
    this.emit("close");
    if (wasReady && !linkTo(this).isIdle) this.#open();
  }

  #leaveReplica(): void {
    // Not for each refused command, in case the address goes on leading to the replica.
    if (Math.abs(Date.now() - this.#leftReplicaAt) < RETRY_EVERY_MS) return;
    this.#leftReplicaAt = Date.now();
    this.#drop();
  }

  #check(): void {
    this.#noteActivity();
    const socket = this.stream;
    const isReady = this.status === "ready";
    const time = now();
    const elapsedMs = Math.min(
      MAX_MS_PER_TICK,
      Math.round(time - (this.#tickedAt ?? time - TICK_MS)),
    );
    this.#tickedAt = time;
    this.#silentMs += elapsedMs;
    if (!socket) return this.#silentMs >= RETRY_EVERY_MS ? this.#open() : undefined;
    if (!isReady && !socket.connecting) this.#handshakeMs += elapsedMs;
    if (socket.bytesRead !== this.#bytesRead) {
      this.#bytesRead = socket.bytesRead;
      this.#silentMs = 0;
      this.#isInDoubt = false;
    }

    const { shortestMs, longestMs } = this.#deadlines;
    // Soon enough to try again within the deadline, but no sooner than a new connection could answer.
    const doubtMs = Math.max(shortestMs / 4, isReady ? this.#handshakeMs : 0);
    const connectMs = this.address.connectTimeout || longestMs + EXTRA_MS_TO_CONNECT;
    const isOpening = !isReady && (socket.connecting || Boolean(this.address.tls));
    if (isReady && linkTo(this).isIdle) {
      this.#silentMs = 0;
      this.#tickedAt = undefined;
      this.#watchdog.stop();
    } else if (this.#isInDoubt && this.#silentMs > doubtMs) {
      if (isReady) this.#drop();
      else this.#open();
    } else if (this.#silentMs > (isOpening ? connectMs : longestMs)) {
      this.#drop(new Error(`Redis was silent for ${this.#silentMs} ms`));
    }
  }
}
