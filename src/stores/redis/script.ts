import { createHash } from "node:crypto";
import { messageOf } from "../../support/messages.js";
import { hidden, type RedisClient } from "./client.js";

export interface Operation {
  action: "acquire" | "extend" | "release" | "record";
  key: string;
  /** What the key holds while this operation's owner has the lock. */
  lock: string;
  /** The lease, or the window of a record. */
  ms: number;
  record: string;
}

/** 1 if the operation took effect, else 0. With ioredis's `stringNumbers` it comes as a string. */
export type Verdict = 0 | 1 | "0" | "1";
export type Reply =
  | Verdict
  | [kind: "found", value: string, ttlMs: number | string]
  | [kind: "error"]
  | [kind: "large"];

export const LOCK_TAG = "lock:";
export const RECORD_TAG = "record:";
/** A longer record travels in pieces (pieces.ts). */
export const MAX_WHOLE_LENGTH = 32 * 1024;

/** Runs a script by its hash, and by its text if Redis does not know the hash. */
export function script(text: string) {
  const sha = createHash("sha1").update(text).digest("hex");
  return (client: RedisClient, keyCount: number, args: (string | Buffer)[]) =>
    client.evalsha(sha, keyCount, ...args).catch((error: unknown) => {
      if (!messageOf(error).startsWith("NOSCRIPT")) throw error;
      return client.eval(text, keyCount, ...args);
    });
}

// Lua that tests whether `value` is our `lock`. While a large record is being written, its first
// pieces follow the lock after a line break (pieces.ts).
const IS_OURS = `(value == lock or value and value:sub(1, #lock + 1) == lock .. "\\n")`;

export const releaseOne = script(`
local value, lock = redis.call("GET", KEYS[1]), ARGV[1]
return ${IS_OURS} and redis.call("DEL", KEYS[1]) or 0`);

// Each argument costs ioredis time, so all operations share two. ARGV[1] has one line per
// operation: its action, the size of its record if it has one, its duration and its lock. ARGV[2]
// is the records, end to end.
const runMany = script(`
local function run(key, action, ms, lock, record)
  -- The read comes first, since a full Redis refuses even a SET NX that would write nothing.
  local value = redis.call("GET", key)
  if action == "acquire" and not value then return redis.call("SET", key, lock, "PX", ms) and 1 end
  local isOurs = ${IS_OURS}
  if action == "record" then
    if value and not isOurs then return 0 end
    redis.call("SET", key, record, "PX", ms)
    return 1
  end
  -- ioredis resends a command whose reply was lost, so an acquire that finds its own lock has won.
  if isOurs then
    if action == "release" then return redis.call("DEL", key) end
    if value ~= lock and redis.call("PTTL", key) > tonumber(ms) then return 1 end
    return redis.call("PEXPIRE", key, ms)
  end
  if action ~= "acquire" or value:sub(1, ${LOCK_TAG.length}) == "${LOCK_TAG}" then return 0 end
  if #value > (#KEYS > 1 and 4096 or ${MAX_WHOLE_LENGTH}) then return { "large" } end
  return { "found", value, redis.call("PTTL", key) }
end

local replies, i, at = {}, 1, 0
for action, size, ms, lock in ARGV[1]:gmatch("(%a+)(%d*)=([^,]*),([^\\n]*)") do
  -- A lone operation's error stays an error reply, by which a client knows to reconnect.
  if #KEYS == 1 then return { run(KEYS[1], action, ms, lock, ARGV[2]) } end
  local record = size ~= "" and ARGV[2]:sub(at + 1, at + size)
  local ok, reply = pcall(run, KEYS[i], action, ms, lock, record)
  replies[i] = ok and reply or { "error" }
  i, at = i + 1, record and at + size or at
end
return replies`);

/** Runs the operations in order and answers with one `Reply` for each. */
export function runScript(client: RedisClient, operations: Operation[]): Promise<unknown> {
  let [plan, records] = ["", ""];
  for (const { action, ms, lock, record } of operations) {
    plan += `${action}${record && Buffer.byteLength(record)}=${ms},${lock}\n`;
    records += record;
  }
  const args = [...operations.map(({ key }) => key), plan];
  return runMany(client, operations.length, records ? [...args, hidden(records)] : args);
}
