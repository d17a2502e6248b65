import { errorMonitor } from "node:events";
import { BusyMap } from "../../support/busy-map.js";
import { after, detached, nextTurn } from "../../support/clock.js";
import { ignore } from "../../support/maybe-async.js";
import { messageOf } from "../../support/messages.js";
import { storeFailure } from "../lock-store.js";
import { FRESH_MS, Outage } from "../outage.js";
import {
  checkEviction,
  checkSetUp,
  databaseOf,
  explain,
  isClosing,
  optionsOf,
  refusedCommand,
  type RedisClient,
} from "./client.js";

/** One command that is safe to send twice. Exactly one of its callbacks is called, once. */
export interface Command {
  send(client: RedisClient): Promise<unknown>;
  onReply(reply: unknown): void;
  onError(error: unknown): void;
}

interface Delivery {
  id: number;
  command: Command;
  attempts: number;
  isWithClient: boolean;
}

const MAX_UNANSWERED = 200_000;
const RESEND_AFTER_MS = 20;

/**
 * Sends commands in the same way, whatever queueing and retry options the client has. While the
 * client reconnects, a command waits here and not in the client's offline queue, which could send
 * it long after its call has failed. Once an attempt to connect has failed, commands are refused at
 * once for as long as the outage lasts.
 */
export class RedisLink {
  readonly #unanswered = new BusyMap<number, Delivery>();
  #nextId = 0;
  readonly #outage = new Outage();
  #isUp: boolean;
  #isChecked = false;
  /** The SELECT of the present connection: a token while it is under way, and then true. */
  #selection: object | true | undefined;
  /** When the latest attempt to connect began, and the first command that came after that. */
  #attempt = { at: Date.now(), nextId: 0 };
  #lastError: unknown;

  constructor(readonly client: RedisClient) {
    this.#isUp = client.status === "ready";
    checkSetUp(client);
    // Unlike an "error" listener, this leaves it to the client's owner whether errors are handled.
    client.on(errorMonitor, (error) => (this.#lastError = error));
    client.on("connecting", () => (this.#attempt = { at: Date.now(), nextId: this.#nextId }));
    client.on("ready", () => this.#onReady());
    client.on("close", () => this.#onClose());
    // The client cannot be back before its next attempt, so go on refusing commands until then.
    client.on("reconnecting", (delayMs) => this.#outage.prolong(Number(delayMs) || 0));
    client.on("end", () => this.#onDown());
  }

  get isIdle(): boolean {
    return this.#unanswered.size === 0;
  }

  send(command: Command): void {
    const { status } = this.client;
    if (status !== "ready" && (status === "end" || this.#outage.refuses())) {
      return command.onError(storeFailure("STORE_REFUSED", this.#whyDown()));
    }
    if (this.#unanswered.size >= MAX_UNANSWERED) {
      const message = `Redis has left ${MAX_UNANSWERED} commands unanswered`;
      return command.onError(storeFailure("STORE_REFUSED", message));
    }
    const delivery = { id: this.#nextId++, command, attempts: 0, isWithClient: false };
    this.#unanswered.set(delivery.id, delivery);
    if (status === "wait") this.#connect();
    this.#deliver(delivery);
  }

  /** Looks at Redis's settings once, after a first answer. No call waits for that, or hears of a refusal. */
  checkOnce(key: string): void {
    if (this.#isChecked) return;
    this.#isChecked = true;
    detached(() => nextTurn(() => void checkEviction(this.client, key).catch(ignore)));
  }

  #connect(): void {
    try {
      // The client's events tell how the attempt ends.
      detached(() => this.client.connect()).catch(ignore);
    } catch (error) {
      this.#lastError = error;
      this.#onDown();
    }
  }

  #deliver(delivery: Delivery): void {
    if (delivery.isWithClient || this.client.status !== "ready") return;
    if (this.#selection !== true && databaseOf(this.client)) return this.#select();
    delivery.isWithClient = true;
    const attempt = ++delivery.attempts;
    const onError = (error: unknown) => {
      if (attempt === delivery.attempts) this.#onError(delivery, error);
    };
    try {
      delivery.command.send(this.client).then((reply) => {
        if (this.#unanswered.delete(delivery.id)) delivery.command.onReply(reply);
      }, onError);
    } catch (error) {
      onError(error);
    }
  }

  #onError(delivery: Delivery, error: unknown): void {
    const message = messageOf(error);
    // ioredis's errors hold the command's arguments, which must not reach a log. So make new ones.
    if (refusedCommand(error)) {
      this.#fail(delivery, new Error(explain(message)));
    } else if (message === "Command timed out" || delivery.attempts > 1) {
      this.#fail(delivery, storeFailure("STORE_TIMEOUT", explain(message)));
    } else {
      // The connection broke, and this client is set not to send the command again. So we do, once.
      delivery.isWithClient = false;
      const resend = () => this.#unanswered.get(delivery.id) && this.#deliver(delivery);
      after(RESEND_AFTER_MS, resend);
    }
  }

  #fail(delivery: Delivery, error: Error): void {
    if (this.#unanswered.delete(delivery.id)) delivery.command.onError(error);
  }

  /** ioredis goes on in database 0 if Redis refuses its own, so no command leaves before that is ruled out. */
  #select(): void {
    if (this.#selection) return;
    const selection = (this.#selection = {});
    const onSelected = () => {
      if (this.#selection !== selection) return;
      this.#selection = true;
      this.#onReady();
    };
    this.client.select!(databaseOf(this.client)).then(onSelected, (error: unknown) => {
      if (this.#selection !== selection) return;
      this.#selection = undefined;
      // If the connection broke, the commands wait for the next one.
      if (!refusedCommand(error)) return;
      this.#lastError = `it refuses database ${databaseOf(this.client)} (${messageOf(error)})`;
      this.#failAll();
    });
  }

  #onReady(): void {
    // ioredis 5 also says so of a connection that it is closing, as after a wrong password.
    if (isClosing(this.client)) return;
    this.#isUp = true;
    this.#outage.end();
    this.#lastError = undefined;
    for (const [, delivery] of this.#unanswered.entries()) this.#deliver(delivery);
  }

  #onClose(): void {
    this.#selection = undefined;
    if (!this.#isUp) return this.#onFailedAttempt();
    this.#isUp = false;
    // With this option off, ioredis 5 drops what it had sent and never settles the promises.
    if (optionsOf(this.client).autoResendUnfulfilledCommands !== false) return;
    for (const [, delivery] of [...this.#unanswered.entries()]) {
      delivery.isWithClient = false;
      // It may be the command that makes Redis close the connection, as one that is too large does.
      if (delivery.attempts > 1) {
        this.#fail(delivery, storeFailure("STORE_TIMEOUT", this.#whyDown()));
      }
    }
  }

  #onFailedAttempt(): void {
    if (Date.now() - this.#attempt.at <= FRESH_MS) return this.#onDown();
    // The process may have been frozen since, so the newer commands wait for the next attempt.
    this.#outage.end();
    this.#failAll(this.#attempt.nextId);
  }

  #onDown(): void {
    this.#isUp = false;
    this.#outage.begin();
    this.#failAll();
  }

  #failAll(beforeId = Infinity): void {
    const refused = storeFailure("STORE_REFUSED", this.#whyDown());
    // A command that the client already has may have run, or may run after it reconnects. So it
    // fails as timed out, not as refused.
    const unknown = storeFailure("STORE_TIMEOUT", this.#whyDown());
    for (const [id, delivery] of [...this.#unanswered.entries()]) {
      if (id < beforeId) this.#fail(delivery, delivery.attempts === 0 ? refused : unknown);
    }
  }

  #whyDown(): string {
    const cause = this.#lastError ?? `the client's status is "${this.client.status}"`;
    return `no connection to Redis: ${explain(messageOf(cause))}`;
  }
}

const links = new WeakMap<RedisClient, RedisLink>();

/** One link per client, so that rebuilding a schema adds no listeners to it. */
export function linkTo(client: RedisClient): RedisLink {
  if (!links.has(client)) links.set(client, new RedisLink(client));
  return links.get(client)!;
}
