import { EventEmitter, errorMonitor } from "node:events";
import { Timer, detached } from "../../support/clock.js";
import { ignore } from "../../support/maybe-async.js";
import type { RedisClient } from "./client.js";
import { linkTo } from "./link.js";
import { openSession, type Session } from "./session.js";
import { RedisLockStore } from "./store.js";
import type { RedisAddress } from "./url.js";

const RETRY_EVERY_MS = 250;
const MIN_SILENCE_MS = 1000;

/**
 * The client that the library owns. It opens on first use, replaces a dead connection, and never keeps
 * the process alive.
 */
export class RedisConnection extends EventEmitter implements RedisClient {
  status: "wait" | "connecting" | "ready" | "end" = "wait";
  readonly options = { autoResendUnfulfilledCommands: false };
  readonly set: RedisClient["set"] = (...args) => this.#use().set(...args);
  readonly eval: RedisClient["eval"] = (...args) => this.#use().eval(...args);
  readonly evalsha: RedisClient["evalsha"] = (...args) => this.#use().evalsha(...args);
  readonly store = new RedisLockStore(this);
  readonly #retry = new Timer(() => this.#open());
  readonly #patience = { doubtMs: Infinity, silenceMs: MIN_SILENCE_MS };
  #session: Session | undefined;
  #spare: Session | undefined;
  #leftReplicaAt = 0;
  #hasBeenReady = false;

  constructor(private readonly address: RedisAddress) {
    super();
  }

  get stream(): Session["socket"] | undefined {
    return this.#session?.socket;
  }

  /**
   * Each schema that uses this connection passes its `storeTimeoutMs`.
   *
   * A socket that may have died while idle gets a spare after a quarter of the shortest time-out,
   * so that the spare can still answer in time. A silent socket is dropped only after the longest,
   * so that no schema loses an answer that it still waits for.
   */
  allowSilenceOf(ms: number): void {
    this.#patience.doubtMs = Math.min(this.#patience.doubtMs, ms / 4);
    this.#patience.silenceMs = Math.max(this.#patience.silenceMs, ms);
  }

  connect(): Promise<void> {
    this.#open();
    return Promise.resolve();
  }

  close(): void {
    this.#replace(undefined, "end");
  }

  #use(): Session["redis"] {
    if (!this.#session) throw new Error("Connection is closed.");
    this.#session.watchdog.watch();
    return this.#session.redis;
  }

  #open(): void {
    this.#replace(undefined, "connecting");
    this.#session = this.#dial((cause) => this.#drop(cause));
  }

  #dial(onFailure: (cause: Error) => void): Session | undefined {
    try {
      return this.#newSession();
    } catch (cause) {
      // Timers dial too, and a throw there would end the process.
      return void onFailure(cause as Error);
    }
  }

  #newSession(): Session {
    const isCurrent = () => session === this.#session;
    const session: Session = detached(() =>
      openSession(this.address, {
        patience: this.#patience,
        isWaiting: () => !isCurrent() || this.status !== "ready" || !linkTo(this).isIdle,
        onReady: () => this.#onReady(session),
        hasBeenReady: () => this.#hasBeenReady,
        onDoubt: () => isCurrent() && this.#openSpare(),
        onReplica: () => isCurrent() && this.#leaveReplica(),
        onEnd: (cause) => isCurrent() && this.#drop(cause),
      }),
    );
    return session;
  }

  /**
   * Opens a second connection. The first may be only slow, so it stays open, and whichever answers
   * first is kept.
   */
  #openSpare(): void {
    this.#spare?.socket.destroy();
    this.#spare = this.#dial(ignore);
    this.stream?.once("data", () => this.#spare?.socket.destroy());
  }

  #onReady(session: Session): void {
    if (session.socket.destroyed) return;
    this.#hasBeenReady = true;
    // If we were ready already, this is a spare taking over. "close" makes the link send again the
    // commands that the old socket never answered.
    if (this.status === "ready") this.emit("close");
    this.#replace(session, "ready");
    this.emit("ready");
  }

  #replace(session: Session | undefined, status: typeof this.status): void {
    for (const old of [this.#session, this.#spare]) if (old !== session) old?.socket.destroy();
    this.#session = session;
    this.#spare = undefined;
    this.status = status;
    this.#retry.stop();
  }

  /**
   * Drops the socket. If it had worked and commands are waiting, reconnects at once. If it never
   * became ready, tries again after a pause.
   */
  #drop(cause?: Error): void {
    const wasReady = this.status === "ready";
    this.#replace(undefined, "wait");
    if (!wasReady) this.#retry.start(RETRY_EVERY_MS);
    if (cause) this.emit(errorMonitor, cause);
    this.emit("close");
    if (wasReady && !linkTo(this).isIdle) this.#open();
  }

  #leaveReplica(): void {
    // The address may still lead to the replica, so do not reconnect for every refused command.
    if (Math.abs(Date.now() - this.#leftReplicaAt) < RETRY_EVERY_MS) return;
    this.#leftReplicaAt = Date.now();
    this.#drop();
  }
}
