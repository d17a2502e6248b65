import { createHash } from "node:crypto";
import { messageOf } from "../../support/messages.js";
import { LONGEST_SMALL_RECORD } from "../lock-store.js";
import { hidden, type RedisClient } from "./client.js";

export interface Operation {
  /** "fetch" brings the large record that an acquire has found. */
  action: "acquire" | "fetch" | "extend" | "release" | "record";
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
  | [kind: "large", length: number | string];

export const LOCK_TAG = "lock:";
export const RECORD_TAG = "record:";

/** Runs a script by its hash, and by its text if Redis does not know the hash. */
function script(text: string) {
  const sha = createHash("sha1").update(text).digest("hex");
  return (client: RedisClient, keyCount: number, args: (string | Buffer)[]) =>
    client.evalsha(sha, keyCount, ...args).catch((error: unknown) => {
      if (!messageOf(error).startsWith("NOSCRIPT")) throw error;
      return client.eval(text, keyCount, ...args);
    });
}

export const releaseOne = script(`
return redis.call("GET", KEYS[1]) == ARGV[1] and redis.call("DEL", KEYS[1]) or 0`);

// Each argument costs ioredis time, so all operations share two. ARGV[1] has one line per
// operation: its action, the size of its record if it has one, its duration and its lock. ARGV[2]
// is the records, end to end.
const runMany = script(`
local function run(key, action, ms, lock, record)
  -- A full Redis refuses even a SET NX that would write nothing, so look at the key after an error too.
  local taken = action == "acquire" and redis.pcall("SET", key, lock, "PX", ms, "NX")
  if taken and taken.ok then return 1 end
  local value = redis.call("GET", key)
  if action == "record" then
    return (not value or value == lock) and redis.call("SET", key, record, "PX", ms) and 1 or 0
  end
  -- A command whose reply was lost is sent again, so an acquire that finds its own lock has won.
  if value == lock then
    return action == "release" and redis.call("DEL", key) or redis.call("PEXPIRE", key, ms)
  end
  if action == "release" or action == "extend" then return 0 end
  -- The window has ended while a duplicate waited for its record. It is refused all the same.
  if not value and action == "fetch" then return { "found", "", 1 } end
  if not value then return redis.call("SET", key, lock, "PX", ms) and 1 end
  if value:sub(1, ${LOCK_TAG.length}) == "${LOCK_TAG}" then return 0 end
  if action == "acquire" and #value > ${LONGEST_SMALL_RECORD} then return { "large", #value } end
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
