import * as net from "node:net";
import * as tls from "node:tls";
import { Redis, type RedisOptions } from "ioredis";
import { ignore } from "../../support/maybe-async.js";
import { messageOf } from "../../support/messages.js";
import { warn } from "../../warnings/warn.js";
import { explain, isFromReplica, refusedCommand } from "./client.js";
import type { RedisAddress } from "./url.js";
import { Watchdog, type Watcher } from "./watchdog.js";

/** One socket, its watchdog, and an ioredis client that speaks over it and never opens another. */
export type Session = { redis: Redis; socket: net.Socket; watchdog: Watchdog };

/**
 * Whoever opens a session. `onEnd` may be called more than once, and only its first cause counts.
 */
type Owner = Watcher & { onReady: () => void; onReplica: () => void; hasBeenReady: () => boolean };

/**
 * More time for connecting. DNS, TCP and TLS take several round trips, and show no progress
 * meanwhile.
 */
const EXTRA_MS_TO_CONNECT = 3000;

/** Throws if the client cannot be made, and then leaves no socket behind. */
export function openSession(address: RedisAddress, owner: Owner): Session {
  let opened: net.Socket | undefined;
  try {
    return open(address, owner, (socket) => (opened = socket));
  } catch (cause) {
    opened?.removeAllListeners().on("error", ignore).destroy();
    throw new Error(`its client could not be made (${messageOf(cause)})`, { cause });
  }
}

/**
 * Opens the socket itself, and asks Redis itself whether it is ready. ioredis would do both through
 * `process.nextTick`, which never runs under jest's fake clock. ioredis still gets the host and the
 * port, since tracers name the server by them.
 */
function open(
  address: RedisAddress,
  owner: Owner,
  onSocket: (socket: net.Socket) => void,
): Session {
  const { host, port = 6379, path, family = 0, tls: security, db } = address;
  let socket!: net.Socket;
  const onEnd = (cause: unknown) => {
    socket.destroy();
    owner.onEnd(new Error(explain(messageOf(cause))));
  };

  class Connector {
    constructor({ tls: certificates }: { tls?: tls.ConnectionOptions }) {
      const target = path ? { path } : { host, port, family };
      const servername = net.isIP(host) ? undefined : host;
      socket = certificates
        ? tls.connect({ ...certificates, ...target, servername })
        : net.connect(target);
      onSocket(socket);
    }
    connect = () => Promise.resolve(socket);
    disconnect = () => socket.destroy();
    check = () => true;
  }
  const redis = new Redis({
    ...address,
    db: 0,
    tls: security ? (security === true ? {} : { profile: security }) : undefined,
    Connector,
    connectTimeout: 0,
    commandTimeout: address.commandTimeout || undefined,
    enableReadyCheck: false,
    retryStrategy: null,
    reconnectOnError: (error: Error) => void (isFromReplica(error) && owner.onReplica()),
  } as unknown as RedisOptions);
  if (!socket) throw new Error("ioredis opened no socket, as happens if a test mocks it");
  redis.on("error", ignore);
  socket.unref().on("error", onEnd);
  socket.on("close", () => onEnd("Redis closed the connection"));

  const connectMs = address.connectTimeout ?? owner.patience.silenceMs + EXTRA_MS_TO_CONNECT;
  const watchdog = new Watchdog(socket, { ...owner, onEnd }, connectMs || Infinity);
  socket.on(security ? "secureConnect" : "connect", watchdog.hear).on("data", watchdog.hear);
  watchdog.watch();

  // Select the database here. ioredis would carry on in database 0 after any refusal, even a
  // passing one such as BUSY.
  (db ? redis.select(db) : redis.ping()).then(owner.onReady, (error) => {
    const isLasting = /^(NOPERM|ERR (?!max number))/.test(messageOf(error));
    if (!isLasting || refusedCommand(error) !== (db ? "select" : "ping")) return onEnd(error);
    // Once the database has worked, locks and records are in it, and other servers still use it.
    if (address.db && owner.hasBeenReady()) return onEnd(error);
    if (address.db) warn("DEBOUNCE_W_URL_PART_IGNORED", "db", "refused");
    address.db = 0;
    owner.onReady();
  });
  return { redis, socket, watchdog };
}
