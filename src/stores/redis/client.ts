// What the library needs to know of ioredis 5 and 6.
import { messageOf, propertyOf } from "../../support/messages.js";
import type { SpelledOut } from "../../support/spelled-out.js";
import { warn } from "../../warnings/warn.js";

/** The parts of an ioredis client (plain, Sentinel or Cluster) that the store uses. */
export type RedisClient = SpelledOut<ClientParts>;

interface ClientParts {
  readonly status: string;
  readonly isCluster?: boolean;
  readonly options?: object;
  connect(): Promise<unknown>;
  on(event: string | symbol, listener: (error: unknown) => void): unknown;
  select?(database: number): Promise<unknown>;
  set(key: string, value: string, px: "PX", ms: number, nx: "NX"): Promise<unknown>;
  eval(script: string, keyCount: number, ...args: (string | Buffer)[]): Promise<unknown>;
  evalsha(sha: string, keyCount: number, ...args: (string | Buffer)[]): Promise<unknown>;
}

type Node = { stream?: { writable: boolean; cork(): void; uncork(): void } };

export function isRedisClient(value: unknown): value is RedisClient {
  const { status, connect, on, set, eval: run, evalsha } = Object(value) as Record<string, unknown>;
  const methods = [connect, on, set, run, evalsha];
  return typeof status === "string" && methods.every((method) => typeof method === "function");
}

export function optionsOf(client: RedisClient): Record<string, unknown> {
  return (client.options ?? {}) as Record<string, unknown>;
}

/** The database that the client takes itself to be in. A Cluster has only 0. */
export function databaseOf(client: RedisClient): number {
  return Number((client as { condition?: { select?: number } }).condition?.select ?? 0);
}

export function isClosing(client: RedisClient): boolean {
  return (client as Node).stream?.writable === false;
}

export function checkSetUp(client: RedisClient): void {
  const { sentinels, failoverDetector } = optionsOf(client);
  if (sentinels && !failoverDetector) warn("DEBOUNCE_W_NO_FAILOVER_DETECTOR");
}

/**
 * Warns if Redis may delete keys. It asks through a script, which a sharding proxy passes on by its
 * key. A bare INFO would make twemproxy close the connection, again each time that ioredis resends it.
 */
export async function checkEviction(client: RedisClient, key: string): Promise<void> {
  const info = String(await client.eval('return redis.call("INFO", "memory")', 1, key));
  const policy = /^maxmemory_policy:(?!noeviction)(\S+)/m.exec(info)?.[1];
  if (policy && /^maxmemory:[1-9]/m.test(info)) warn("DEBOUNCE_W_EVICTION", policy);
}

/**
 * The name of the command, if Redis answered it with this error. Undefined if the connection broke.
 */
export function refusedCommand(error: unknown): unknown {
  const name = propertyOf(propertyOf(error, "command"), "name");
  return messageOf(error).startsWith("Command aborted") ? undefined : name;
}

/**
 * Whether the error shows that the connection leads to a replica, as after a failover. A new
 * connection to the same address may then reach the new primary.
 */
export function isFromReplica(error: unknown): boolean {
  return /\b(READONLY|MASTERDOWN)\b/.test(messageOf(error));
}

/**
 * Rewrites an error from Redis for the log: it drops what may be secret, and adds a cure if it can.
 */
export function explain(reply: string): string {
  // Redis repeats the arguments of a command that it does not know, and one may be the password.
  const message = reply.replace(/,? with args beginning with[^]*/, "");
  if (message.includes("NOAUTH")) return `${message} The password is missing or wrong.`;
  if (!/^(MOVED|ASK) /.test(message)) return message;
  return (
    `${message}: this is one node of a Redis Cluster. Pass an ioredis Cluster client as the ` +
    `redis option, such as new Cluster([{ host, port }])`
  );
}

const mask = () => "?";
const MASKS = { toString: mask, toJSON: mask, [Symbol.for("nodejs.util.inspect.custom")]: mask };

/** Tracers print every argument of a script call. This one reaches Redis whole, but prints as "?". */
export function hidden(text: string): Buffer {
  return Object.assign(Buffer.from(text), MASKS);
}

/**
 * Puts all commands that `send` sends into one socket write per node. `send` is synchronous, so no
 * other command of the client is held back.
 */
export function writeTogether(client: RedisClient, send: () => void): void {
  const nodes = (client as { nodes?: (role: "master") => Node[] }).nodes?.("master");
  const streams = (nodes ?? [client as Node]).map(({ stream }) => stream);
  for (const stream of streams) stream?.cork();
  try {
    send();
  } finally {
    for (const stream of streams) stream?.uncork();
  }
}
