// A large record on a slow connection would hold up every command behind it. So it travels in
// pieces, one at a time, and the commands of other calls go in between. The scripts use only GET,
// SET and PTTL, so that a restricted Redis user needs no further rights.
import { now } from "../../support/clock.js";
import type { LockRecord } from "../lock-store.js";
import { hidden } from "./client.js";
import type { RedisLink } from "./link.js";
import { LOCK_TAG, MAX_WHOLE_LENGTH, script, type Operation } from "./script.js";

const MAX_PIECE_LENGTH = 384 * 1024;
const EXTRA_MS_PER_PIECE = 100;

// Until the last piece has come, the key still reads as a lock, so duplicates wait. That lock lasts
// for the whole window, because the work is done and must not be repeated if this process dies now.
const writePiece = script(`
local lock, from, ms, isLast, piece = ARGV[1], tonumber(ARGV[2]), ARGV[3], ARGV[4] == "true", ARGV[5]
local head = lock .. "\\n"
local value = redis.call("GET", KEYS[1]) or lock
if value ~= lock and value:sub(1, #head) ~= head then return 0 end
local held = math.max(0, #value - #head)
if held < from then return redis.error_reply("ERR the first pieces of a record are gone") end
local text = value:sub(#head + 1, #head + from) .. piece
if isLast then redis.call("SET", KEYS[1], text, "PX", ms)
elseif #text > held then
  -- Some versions of Redis would print a round number as 1e+9, and then refuse it.
  local longest = string.format("%.0f", math.max(tonumber(ms), redis.call("PTTL", KEYS[1])))
  redis.call("SET", KEYS[1], head .. text, "PX", longest)
end
return 1`);

const readPiece = script(`
local value = redis.call("GET", KEYS[1])
if not value or value:sub(1, ${LOCK_TAG.length}) == "${LOCK_TAG}" then return { "", 0, 0, 0 } end
local to = math.min(#value, ARGV[1] + ARGV[2])
-- A piece must not end inside a UTF-8 character.
while to < #value and math.floor(value:byte(to + 1) / 64) == 2 do to = to + 1 end
return { value:sub(ARGV[1] + 1, to), to, #value, redis.call("PTTL", KEYS[1]) }`);

/**
 * Writes or reads one large record. Each piece that is written makes Redis write and log the whole
 * value again, so pieces should be few. They grow for as long as the connection carries them
 * quickly.
 */
export class Transfer {
  #pieceLength = MAX_WHOLE_LENGTH;
  #quickestMs = Infinity;

  constructor(
    private readonly link: RedisLink,
    private readonly onProgress: () => void,
  ) {}

  async write({ key, lock, ms, record }: Operation): Promise<void> {
    for (let start = 0, bytes = 0; start < record.length;) {
      let end = start + this.#pieceLength;
      // The halves of a surrogate pair stay together.
      if (record.codePointAt(end - 1)! > 0xffff) end--;
      const piece = hidden(record.slice(start, end));
      const args = [key, lock, `${bytes}`, `${ms}`, `${end >= record.length}`, piece];
      if (Number(await this.#run(writePiece, args)) === 0) return;
      start = end;
      bytes += piece.length;
    }
  }

  /** The key's whole value, or undefined if it ran out or was replaced on the way. */
  async read(key: string): Promise<LockRecord | undefined> {
    const found = { value: "", ttlMs: Infinity };
    for (let from = 0, knownLength; ;) {
      const reply = await this.#run(readPiece, [key, `${from}`, `${this.#pieceLength}`]);
      const [piece, ...numbers] = reply as [string, ...unknown[]];
      const [to, length, ttlMs] = numbers.map(Number) as [number, number, number];
      // A record never changes. If the length differs or the time left has grown, the key holds a
      // new record.
      if (length === 0 || length !== (knownLength ??= length) || ttlMs > found.ttlMs) return;
      found.value += piece;
      found.ttlMs = ttlMs;
      if (to === length) return found;
      from = to;
    }
  }

  async #run(run: typeof readPiece, args: (string | Buffer)[]): Promise<unknown> {
    const sentAt = now();
    const reply = await this.link.ask((client) => run(client, 1, args));
    const tookMs = now() - sentAt;
    // The quickest trip so far stands for the latency, which a smaller piece would not shorten.
    // Size the next piece to take at most EXTRA_MS_PER_PIECE longer than that.
    this.#quickestMs = Math.min(this.#quickestMs, tookMs);
    const allowedMs = this.#quickestMs + EXTRA_MS_PER_PIECE;
    const fitting = this.#pieceLength * Math.min(4, allowedMs / tookMs);
    this.#pieceLength = Math.floor(Math.max(MAX_WHOLE_LENGTH, Math.min(MAX_PIECE_LENGTH, fitting)));
    this.onProgress();
    return reply;
  }
}
