import { Redis, type RedisOptions } from "ioredis";
import { entryOf } from "../../support/maps.js";
import { ignore } from "../../support/maybe-async.js";
import { processWide } from "../../support/process-wide.js";
import { isFromReplica, type RedisClient } from "./client.js";

const RETRY_EVERY_MS = 250;
const CONNECT_TIMEOUT_MS = 4000;

/** For each client of ours, how long it may be silent: always, and for the uploads under way. */
const silences = processWide(
  "silences",
  () => new WeakMap<object, { ms: number; extraMs: number }>(),
);

/** The client for a URL. It connects on first use, and never keeps the process alive. */
export function clientFor(address: RedisOptions): Redis {
  const [mayRetryAtOnce, mayLeaveReplica] = [
    atMostEvery(RETRY_EVERY_MS),
    atMostEvery(RETRY_EVERY_MS),
  ];
  let attemptAt = 0;
  const client = new Redis({
    connectTimeout: CONNECT_TIMEOUT_MS,
    // While ioredis 5 looks up its own version, it can miss a close and stay "ready" for good.
    disableClientInfo: true,
    ...address,
    commandTimeout: address.commandTimeout || undefined,
    lazyConnect: true,
    disconnectTimeout: 0,
    enableReadyCheck: false,
    maintNotifications: "disabled",
    // `RedisLink` queues and resends commands, since it knows which of them a call still waits for.
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    retryStrategy(attempt) {
      // ioredis 5 counts anew after each connection, even one that Redis has ended at once.
      if (attempt === 1 && mayRetryAtOnce()) return 0;
      // After an attempt that hung, a waiting call has no time left for a pause.
      return Math.max(0, RETRY_EVERY_MS - Math.abs(Date.now() - attemptAt));
    },
    // The address may still lead to the replica, so do not reconnect for every refused command.
    reconnectOnError: (error) => isFromReplica(error) && mayLeaveReplica(),
  });
  const timers = client as unknown as Record<string, NodeJS.Timeout | undefined>;
  return (
    client
      .on("error", ignore)
      .on("connecting", () => (attemptAt = Date.now()))
      .on("connect", () => client.stream.unref())
      .on("reconnecting", () => timers.reconnectTimeout?.unref?.())
      // ioredis 5 would leave this running, to end the next connection.
      .on("close", () => (timers.socketTimeoutTimer = void clearTimeout(timers.socketTimeoutTimer)))
  );
}

function atMostEvery(ms: number): () => boolean {
  let lastAt = 0;
  return () => {
    const isDue = Math.abs(Date.now() - lastAt) >= ms;
    if (isDue) lastAt = Date.now();
    return isDue;
  };
}

/**
 * A connection can die with no sign, as behind a NAT. It is replaced after half of a call's deadline,
 * so that the new one can still answer in time. If schemas differ, the longest deadline counts.
 */
export function fitToDeadline(client: Redis, storeTimeoutMs: number): void {
  const { options } = client;
  const silence = entryOf(silences, client, () => ({ ms: 0, extraMs: 0 }));
  silence.ms = Math.max(silence.ms, storeTimeoutMs / 2);
  options.socketTimeout = silence.ms + silence.extraMs;
}

/** Redis is silent while it receives a large record, which must not pass for a dead connection. */
export function allowingSilence<T>(client: RedisClient, ms: number, upload: () => Promise<T>) {
  const silence = silences.get(client);
  if (!silence) return upload();
  const change = (byMs: number) => {
    silence.extraMs += byMs;
    fitToDeadline(client as Redis, 0);
  };
  change(Math.ceil(ms));
  return upload().finally(() => change(-Math.ceil(ms)));
}
