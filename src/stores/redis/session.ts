import * as net from "node:net";
import * as tls from "node:tls";
import { Redis, type RedisOptions } from "ioredis";
import { ignore } from "../../support/maybe-async.js";
import { messageOf } from "../../support/messages.js";
import { explain, isErrorReply, isFromReplica } from "./client.js";
import type { RedisAddress } from "./url.js";

interface Listeners {
  onReady(): void;
  onReplica(): void;
  /** May be called more than once. Only the first cause counts. */
  onEnd(cause: Error): void;
}

/** One socket, and an ioredis client that speaks over it and never opens another. */
export interface Session {
  redis: Redis;
  socket: net.Socket;
}

/**
 * It makes the socket itself and asks Redis whether it is ready. ioredis would do the one and report
 * the other through `process.nextTick`, which jest's fake clock stops.
 */
export function openSession(address: RedisAddress, listeners: Listeners): Session {
  const { host, port = 6379, path, family = 0, tls: security, db, ...options } = address;
  const fail = (cause: unknown) => listeners.onEnd(new Error(explain(messageOf(cause))));
  let socket!: net.Socket;

  class Connector {
    constructor({ tls: certificates }: { tls?: tls.ConnectionOptions }) {
      const target = path ? { path } : { host, port, family };
      const servername = net.isIP(host) ? undefined : host;
      socket = certificates
        ? tls.connect({ ...certificates, ...target, servername })
        : net.connect(target);
    }
    connect = () => Promise.resolve(socket);
    disconnect = () => socket.destroy();
    check = () => true;
  }
  const redis = new Redis({
    ...options,
    tls: security ? (security === true ? {} : { profile: security }) : undefined,
    Connector,
    connectTimeout: 0,
    enableReadyCheck: false,
    retryStrategy: null,
    reconnectOnError: (error: Error) => {
      if (isFromReplica(error)) listeners.onReplica();
      return false;
    },
  } as unknown as RedisOptions);
  redis.on("error", ignore);
  socket.unref().on("error", fail);
  socket.on("close", () => fail("Redis closed the connection"));

  // ioredis would carry on in database 0 if Redis refused another one.
  (db ? redis.select(db) : redis.ping()).then(
    () => listeners.onReady(),
    (error) => {
      const isAnswer = isErrorReply(error) && /^NOPERM.*ping|command.*ping/i.test(messageOf(error));
      if (isAnswer) listeners.onReady();
      else fail(db && isErrorReply(error) ? `db ${db}: ${messageOf(error)}` : error);
    },
  );
  return { redis, socket };
}
