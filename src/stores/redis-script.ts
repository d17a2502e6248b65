import { createHash } from "node:crypto";
import { messageOf } from "../messages.js";
import type { RedisClient } from "./redis-link.js";

export interface Operation {
  action: "acquire" | "extend" | "release" | "record";
  key: string;
  /** What the key holds while this operation's owner has the lock. */
  lock: string;
  /** The lease, or the window of a record. */
  ms: number;
  record: string;
}

/** Done or not. `stringNumbers` turns the number into a string. */
export type Verdict = 0 | 1 | "0" | "1";
export type Reply =
  | Verdict
  | [kind: "found", value: string, ttlMs: number | string]
  | [kind: "error", message: string]
  | [kind: "large"];

export const LOCK_TAG = "lock:";
export const RECORD_TAG = "record:";

// One script serves every action, so that a flushed script cache cannot reorder them.
const SCRIPT = `
local function run(key, action, lock, ms, record)
  if action == "acquire" and redis.call("SET", key, lock, "PX", ms, "NX") then return 1 end
  local value = redis.call("GET", key)
  if action == "record" then
    if value and value ~= lock then return 0 end
    redis.call("SET", key, record, "PX", ms)
    return 1
  end
  -- ioredis resends a command whose reply was lost, so an acquire that finds its own lock has won.
  if value == lock then
    if action == "release" then return redis.call("DEL", key) end
    return redis.call("PEXPIRE", key, ms)
  end
  if action ~= "acquire" or value:sub(1, ${LOCK_TAG.length}) == "${LOCK_TAG}" then return 0 end
  -- Large records are fetched one by one, which bounds the reply to a batch.
  if #KEYS > 1 and #value > 4096 then return { "large" } end
  return { "found", value, redis.call("PTTL", key) }
end

local replies, at = {}, 1
for i = 1, #KEYS do
  local action = ARGV[at]
  local ok, reply = pcall(run, KEYS[i], action, ARGV[at + 1], ARGV[at + 2], ARGV[at + 3])
  replies[i] = ok and reply or { "error", type(reply) == "table" and reply.err or reply }
  at = at + (action == "release" and 2 or action == "record" and 4 or 3)
end
return replies`;

const SHA = createHash("sha1").update(SCRIPT).digest("hex");

/** Runs the operations in order and answers with one `Reply` for each. */
export function runScript(client: RedisClient, operations: Operation[]): Promise<unknown> {
  const args = operations.map(({ key }) => key);
  for (const { action, lock, ms, record } of operations) {
    args.push(action, lock);
    if (action !== "release") args.push(String(ms));
    if (action === "record") args.push(record);
  }
  return client.evalsha(SHA, operations.length, ...args).catch((error: unknown) => {
    if (!messageOf(error).startsWith("NOSCRIPT")) throw error;
    return client.eval(SCRIPT, operations.length, ...args);
  });
}
