import type { Socket } from "node:net";
import { Redis } from "ioredis";
import { Timer } from "../../support/clock.js";
import { ignore } from "../../support/maybe-async.js";
import { linkTo } from "./link.js";
import { RedisLockStore } from "./store.js";

const CHECK_EVERY_MS = 250;
const MIN_PATIENCE_MS = 1000;
// Looking up the address, TCP and TLS take several round trips and show no progress.
const EXTRA_MS_TO_CONNECT = 3000;

/**
 * A connection that the library owns. It opens on first use, mends itself, and never keeps the
 * process alive. ioredis's own retry timer would, and its time-outs mistake a blocked event loop
 * for a dead server, so one watchdog that counts its own turns replaces them.
 */
export class RedisConnection {
  readonly store: RedisLockStore;
  readonly #client: Redis;
  readonly #watchdog = new Timer(() => this.#check());
  #patienceMs = MIN_PATIENCE_MS;
  #silentMs = 0;
  #bytesRead: number | undefined;
  #isOnReplica = false;

  constructor(url: string) {
    this.#client = new Redis(url, {
      lazyConnect: true,
      connectTimeout: 0,
      disconnectTimeout: 0,
      retryStrategy: (attempt) => (attempt === 1 ? 0 : null),
      // After a failover the same address may lead to the new primary, but only on a new connection.
      reconnectOnError: (error) => {
        this.#isOnReplica ||= error.message.startsWith("READONLY");
        return false;
      },
    });
    this.store = new RedisLockStore(this.#client);
    this.#client.on("error", ignore); // The link reports the cause to the calls that it fails.
    this.#client.on("connect", () => {
      this.#silentMs = 0;
      this.#client.stream.unref();
    });
    this.#client.on("connecting", () => {
      this.#silentMs = 0;
      this.#isOnReplica = false;
      this.#watchdog.start(CHECK_EVERY_MS);
    });
  }

  /** A schema that allows slow answers must not have its connection dropped for being slow. */
  allowSilenceOf(ms: number): void {
    this.#patienceMs = Math.max(this.#patienceMs, ms);
  }

  close(): void {
    this.#watchdog.stop();
    this.#client.disconnect();
  }

  #check(): void {
    if (this.#client.status === "end") return void this.#client.connect().catch(ignore);
    const socket = (this.#client.stream as Socket | undefined)?.unref();
    const isWaiting = this.#client.status !== "ready" || !linkTo(this.#client).isIdle;
    const isSilent = isWaiting && socket?.bytesRead === this.#bytesRead;
    this.#silentMs = isSilent ? this.#silentMs + CHECK_EVERY_MS : 0;
    this.#bytesRead = socket?.bytesRead;
    const extraMs = this.#client.status === "connecting" ? EXTRA_MS_TO_CONNECT : 0;
    if (this.#silentMs > this.#patienceMs + extraMs) {
      socket?.destroy(new Error(`Redis was silent for ${this.#silentMs} ms`));
    } else if (this.#isOnReplica) {
      socket?.destroy();
    }
  }
}
