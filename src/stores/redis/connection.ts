import { Redis, type RedisOptions } from "ioredis";
import { ignore } from "../../support/maybe-async.js";
import { isFromReplica } from "./client.js";

const RETRY_EVERY_MS = 250;
const CONNECT_TIMEOUT_MS = 4000;

/** The client for a URL. It connects on first use, and never keeps the process alive. */
export function clientFor(address: RedisOptions): Redis {
  let leftReplicaAt = 0;
  const client = new Redis({
    connectTimeout: CONNECT_TIMEOUT_MS,
    ...address,
    commandTimeout: address.commandTimeout || undefined,
    lazyConnect: true,
    disconnectTimeout: 0,
    enableReadyCheck: false,
    maintNotifications: "disabled",
    // `RedisLink` queues and resends commands, since it knows which of them a call still waits for.
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    retryStrategy: (attempt) => (attempt === 1 ? 0 : RETRY_EVERY_MS),
    reconnectOnError(error) {
      // The address may still lead to the replica, so do not reconnect for every refused command.
      const isDue = isFromReplica(error) && Math.abs(Date.now() - leftReplicaAt) >= RETRY_EVERY_MS;
      if (isDue) leftReplicaAt = Date.now();
      return isDue;
    },
  });
  const timerOf = () => Reflect.get(client, "reconnectTimeout") as NodeJS.Timeout | null;
  return client
    .on("error", ignore)
    .on("connect", () => client.stream.unref())
    .on("reconnecting", () => timerOf()?.unref?.());
}

/**
 * A connection can die with no sign, as behind a NAT. It is replaced after half of a call's deadline,
 * so that the new one can still answer in time. If schemas differ, the longest deadline counts.
 */
export function fitToDeadline({ options }: Redis, storeTimeoutMs: number): void {
  options.socketTimeout = Math.max(options.socketTimeout ?? 0, storeTimeoutMs / 2);
}
