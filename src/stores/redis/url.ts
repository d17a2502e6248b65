// The library reads the URL itself, because ioredis accepts nearly any text as one and leaves its
// parameters as strings. No message here shows a value, since any part of a mistyped URL may be the
// password.
import { isIP } from "node:net";
import type { UrlReason } from "../../warnings/catalogue.js";
import { warn } from "../../warnings/warn.js";

/** Where a Redis is, and how to talk to it. The names are those of ioredis's options. */
export interface RedisAddress {
  host: string;
  port?: number;
  path?: string;
  family?: number;
  /** True, or the name of a set of certificates that ioredis ships. */
  tls?: boolean | string;
  db?: number;
  connectTimeout?: number;
  [option: string]: unknown;
}

const TEXTS = ["username", "password", "path", "connectionName", "keyPrefix"];
const DURATIONS = ["connectTimeout", "commandTimeout", "keepAlive"];
const FLAGS = ["noDelay", "disableClientInfo", "enableAutoPipelining", "stringNumbers"];
const CERTIFICATES = /^RedisCloud(Fixed|Flexible)$/;
/**
 * A password with a bare "&" runs on into what looks like the next parameter. So an unknown name
 * after `password=` may be a part of the password, unless it matches this.
 */
const SETTING =
  /timeout|retr[iy]|pool|connect|client|socket|queue|check|resend|^(db|data|ssl|tls)/i;

const NOT_A_URL =
  "is not a URL like redis://user:password@host:6379/0 (rediss:// for TLS). " +
  "Percent-encode the password, or pass an ioredis client as the redis option.";

/**
 * A parameter that the library does not use only gets a warning, since one URL often serves the
 * clients of several languages. As in ioredis, the last parameter of a name wins, and the part
 * before the "?" wins over any parameter.
 */
export function parseRedisUrl(given: string, mistake: (fault: string) => Error): RedisAddress {
  const url = toUrl(given);
  if (!url || maySplitPassword(url)) throw mistake(NOT_A_URL);

  const address: RedisAddress = { host: url.hostname.replace(/^\[|\]$/g, ""), tls: readTls(url) };
  if (url.port) address.port = Number(url.port);
  if (url.username) address.username = decodeURIComponent(url.username);
  if (url.password) address.password = decodeURIComponent(url.password);
  if (url.pathname.length > 1) address.db = Number(url.pathname.slice(1));
  for (const [name, text] of new Map(url.searchParams)) {
    if (read(name, text) !== undefined) address[name] ??= read(name, text);
  }
  const { port = 6379, path } = address;
  if (!path && !(port >= 1 && port <= 65_535)) throw mistake("has a port outside 1 to 65535.");
  for (const [name, why] of whatIsIgnored(url, address)) {
    warn("DEBOUNCE_W_URL_PART_IGNORED", name, why);
  }
  return address;
}

function toUrl(given: string): URL | undefined {
  // Some readers of environment files leave the quotes and the line's end in the value.
  const text = given.trim().replace(/^(["'])(.*)\1$/, "$2");
  try {
    const url = new URL(text);
    const isHost = /^[\w.-]+$/.test(url.hostname) || isIP(url.hostname.slice(1, -1)) === 6;
    const isRedis = /^rediss?:$/.test(url.protocol) && /^\/?\d*$/.test(url.pathname);
    // Decoding throws on a stray "%". The comparison is always true, and is there so that a bundler
    // does not drop the call.
    const isDecodable = decodeURIComponent(`${url.username}:${url.password}`) !== "";
    return isRedis && isHost && isDecodable ? url : undefined;
  } catch {
    return undefined;
  }
}

/** A bare "?", "#" or "&" in a password makes the rest of it look like a parameter or a fragment. */
function maySplitPassword({ search, hash }: URL): boolean {
  const parts = [...search.slice(1).split("&"), hash];
  const hasStrayAt = parts.some((it) => it.includes("@") && !TEXTS.includes(it.split("=")[0]!));
  const rest = /[?&]password=[^&#]+(#.|&[^=&#]+(?=[&#]|$))/.exec(search + hash)?.[1];
  return hasStrayAt || (rest !== undefined && !SETTING.test(rest));
}

/**
 * A parameter's value. Undefined if the library does not use that parameter, or cannot read the
 * text.
 */
function read(name: string, text: string): unknown {
  if (TEXTS.includes(name)) return text || undefined;
  if (DURATIONS.includes(name) && /^\d{1,9}$/.test(text)) return Number(text);
  if (/^(family=[046]|protocol=[23])$/.test(`${name}=${text}`)) return Number(text);
  const isFlag = FLAGS.includes(name) || isTls(name);
  if (isFlag && /^(true|false|1|0)$/i.test(text)) return /^[t1]/i.test(text);
  // Read port, db and tls as leniently as ioredis does. Other servers may give the same URL to
  // ioredis, and all must reach the same database.
  if (name === "port" || (name === "db" && parseInt(text, 10) >= 0)) return parseInt(text, 10);
  if (name === "tls" || (name === "ssl" && CERTIFICATES.test(text))) return text !== "";
}

/** TLS is on if any part of the URL asks for it, so a contradiction never exposes the password. */
function readTls({ protocol, searchParams }: URL): boolean | string {
  const asking = [...searchParams].filter(([name, text]) => isTls(name) && read(name, text));
  const certificates = asking.find(([, text]) => CERTIFICATES.test(text))?.[1];
  return certificates ?? (protocol === "rediss:" || asking.length > 0);
}

const isTls = (name: string) => name === "tls" || name === "ssl";

function whatIsIgnored(url: URL, address: RedisAddress): Map<string, UrlReason> {
  const reasons = new Map<string, UrlReason>();
  let mayBePassword = false;
  for (const [index, [name, text]] of [...url.searchParams].entries()) {
    const value = read(name, text);
    const isPlain = /^[\w.[\]-]+$/.test(name) && (!mayBePassword || SETTING.test(name));
    if (value === undefined) {
      const label = isPlain ? name : `parameter number ${index + 1}`;
      reasons.set(label, "unknown");
    } else if (value !== (isTls(name) ? Boolean(address.tls) : address[name])) {
      reasons.set(name, "overridden");
    }
    mayBePassword ||= name === "password" && text !== "";
  }
  if (url.hash) reasons.set("fragment", "fragment");
  return reasons;
}
