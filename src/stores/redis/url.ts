// ioredis takes nearly any text for a URL, and misses some ways to ask for TLS. So it gets options.
// No message here shows a value, since any part of a mistyped URL may be the password.
import { isIP } from "node:net";
import type { RedisOptions } from "ioredis";

type Mistake = (fault: string) => Error;

const TEXTS = ["username", "password", "path", "connectionName", "keyPrefix"];
const FLAGS = ["noDelay", "disableClientInfo", "enableAutoPipelining", "stringNumbers"];
const NUMBERS =
  /^((db|port|keepAlive|(connect|command)Timeout)=\d{1,9}|family=[046]|protocol=[23])$/;
const ABOUT_TLS = /tls|ssl|(?<!in)secure|encrypt/i;
const ABOUT_KEYS =
  /^(host|port|path|(db|database)[_-]?(index|number)?|(key)?[_-]?prefix|namespace)$/i;
const NO = /^(false|0|no|none|off|disabled?|)$/i;

const NOT_A_URL =
  "is not a URL like redis://user:password@host:6379/0 (rediss:// for TLS). " +
  "Percent-encode the password, or pass an ioredis client as the redis option.";

/** One URL often serves the clients of several languages, so their parameters are ignored. */
export function parseRedisUrl(given: string, mistake: Mistake): RedisOptions {
  const url = toUrl(given);
  if (!url) throw mistake(NOT_A_URL);
  // A name with no "=", as in "?ssl", switches something on.
  const parameters = [...new URLSearchParams(url.search.replace(/[?&][^=&]+(?=&|$)/g, "$&=true"))];
  const options: Record<string, unknown> = {};
  for (const [name, text] of parameters) {
    const value = read(name, text);
    if (value !== undefined) options[name] = value;
  }

  const host = (options.host = url.hostname.replace(/^\[|\]$/g, ""));
  if (url.port) options.port = Number(url.port);
  if (url.pathname.length > 1) options.db = Number(url.pathname.slice(1));
  for (const name of ["username", "password"] as const) {
    if (url[name]) options[name] = decodeURIComponent(url[name]);
  }
  const port = Number(options.port ?? 6379);
  if (port < 1 || port > 65_535) throw mistake("has a port outside 1 to 65535.");

  for (const [name, text] of parameters) {
    const isApplied = (read(name, text) ?? text) === options[name];
    if (!ABOUT_KEYS.test(name) || text === "" || isApplied) continue;
    throw mistake(
      `has a parameter "${name}" that cannot be applied, so keys would go to the wrong place. ` +
        "Give the address and the database once, as in redis://host:6379/3?keyPrefix=app:",
    );
  }

  // If any part asks for TLS it is on, so a contradiction never exposes the password.
  const asking = parameters.filter(([name, text]) => ABOUT_TLS.test(name) && !NO.test(text));
  if (/^(rediss|valkeys):/.test(url.protocol) || asking.length > 0) {
    const profile = asking.find(([, text]) => /^RedisCloud(Fixed|Flexible)$/.test(text))?.[1];
    options.tls = { profile, servername: isIP(host) ? undefined : host };
  }
  return options;
}

function toUrl(given: string): URL | undefined {
  try {
    // Some readers of environment files leave the quotes and the line's end in the value.
    const url = new URL(given.trim().replace(/^(["'])(.*)\1$/, "$2"));
    const isHost = /^[\w.-]+$/.test(url.hostname) || isIP(url.hostname.slice(1, -1)) === 6;
    const isRedis = /^(redis|valkey)s?:$/.test(url.protocol) && /^\/?\d*$/.test(url.pathname);
    // Decoding throws on a stray "%". The comparison keeps a bundler from dropping the call.
    const isDecodable = decodeURIComponent(`${url.username}:${url.password}`) !== "";
    // After a bare "?" or "#" in a password, the user's name would pass for the host.
    const hasStrayAt = [...url.search.slice(1).split("&"), url.hash].some(
      (part) => part.includes("@") && !TEXTS.includes(part.split("=")[0]!),
    );
    return isRedis && isHost && isDecodable && !hasStrayAt ? url : undefined;
  } catch {
    return undefined;
  }
}

/** Undefined if the library does not use that parameter, or cannot read its text. */
function read(name: string, text: string): unknown {
  if (TEXTS.includes(name)) return text || undefined;
  if (NUMBERS.test(`${name}=${text}`)) return Number(text);
  if (FLAGS.includes(name) && /^(true|false|1|0)$/i.test(text)) return !NO.test(text);
}
