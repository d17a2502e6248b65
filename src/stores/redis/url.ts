// ioredis takes nearly any text for a URL and leaves its parameters as strings, so it never sees one.
// No message here shows a value, since any part of a mistyped URL may be the password.
import { isIP } from "node:net";
import { warn } from "../../support/messages.js";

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

type Mistake = (fault: string) => Error;
type Kind = [expected: string, form: RegExp, read: (text: string) => unknown];

const TEXT: Kind = ["some text", /./, String];
const NUMBER: Kind = ["a whole number", /^\d{1,9}$/, Number];
const FLAG: Kind = ["true or false", /^(true|false|1|0)$/i, (text) => /^(true|1)$/i.test(text)];
const PARAMETERS: Record<string, Kind> = {
  username: TEXT,
  password: TEXT,
  port: NUMBER,
  path: TEXT,
  db: NUMBER,
  family: ["0, 4 or 6", /^[046]$/, Number],
  protocol: ["2 or 3", /^[23]$/, Number],
  tls: [
    FLAG[0],
    /^([Tt]rue|TRUE|[Ff]alse|FALSE|1|0|RedisCloud(Fixed|Flexible))$/,
    (text) => (text.startsWith("Redis") ? text : FLAG[2](text)),
  ],
  connectionName: TEXT,
  keyPrefix: TEXT,
  connectTimeout: NUMBER,
  commandTimeout: [NUMBER[0], NUMBER[1], (text) => Number(text) || undefined],
  keepAlive: NUMBER,
  noDelay: FLAG,
  disableClientInfo: FLAG,
  enableAutoPipelining: FLAG,
  stringNumbers: FLAG,
};
// A URL that other clients share may have these. The library does its own queueing and retrying.
const NOT_APPLIED =
  /^(lazyConnect|enable(OfflineQueue|ReadyCheck)|maxRetriesPerRequest|autoResendUnfulfilledCommands)$/;

const OR_CLIENT = "or pass an ioredis client as the redis option.";
const NOT_A_URL =
  "is not a URL like redis://user:password@host:6379/0 (rediss:// for TLS). " +
  `Percent-encode the password, ${OR_CLIENT}`;

export function parseRedisUrl(given: string, mistake: Mistake): RedisAddress {
  const url = toUrl(given);
  if (!url) throw mistake(NOT_A_URL);
  if (url.hash) throw mistake('has a fragment. Remove it, or write a "#" in the password as %23.');

  const address: RedisAddress = { host: url.hostname.replace(/^\[|\]$/g, "") };
  if (url.protocol === "rediss:") address.tls = true;
  if (url.port) address.port = Number(url.port);
  if (url.username) address.username = decodeURIComponent(url.username);
  if (url.password) address.password = decodeURIComponent(url.password);
  if (url.pathname.length > 1) address.db = Number(url.pathname.slice(1));
  for (const [name, text] of url.searchParams) {
    // A "?" or "&" in the password makes the rest of it look like a parameter.
    const isKnown = Object.hasOwn(PARAMETERS, name) || NOT_APPLIED.test(name) || name === "ssl";
    const mayBePassword = !/^[\w.-]+$/.test(name) || /@|password/.test(url.search);
    if (!isKnown && mayBePassword) throw mistake(NOT_A_URL);
    addParameter(address, name === "ssl" ? "tls" : name, text, mistake);
  }
  if (address.port === 0 || address.port! > 65_535) throw mistake("has a port outside 1 to 65535.");
  return address;
}

function toUrl(given: string): URL | undefined {
  // Some readers of environment files leave the quotes and the line's end in the value.
  const text = given.trim().replace(/^(["'])(.*)\1$/, "$2");
  try {
    const url = new URL(text);
    const isHost = /^[\w.-]+$/.test(url.hostname) || isIP(url.hostname.slice(1, -1)) === 6;
    // `new URL` drops tabs and line breaks without a word, and decoding throws on a stray "%".
    const isIntact = !/[\t\r\n]/.test(text) && decodeURIComponent(text) !== "";
    const isRedis = /^rediss?:$/.test(url.protocol) && /^\/?\d*$/.test(url.pathname);
    return isRedis && isHost && isIntact ? url : undefined;
  } catch {
    return undefined;
  }
}

function addParameter(address: RedisAddress, name: string, text: string, mistake: Mistake): void {
  if (NOT_APPLIED.test(name)) {
    return warn(
      `The Redis URL's ${name} is not applied: the library queues and retries by itself.`,
    );
  }
  if (!Object.hasOwn(PARAMETERS, name)) {
    const names = Object.keys(PARAMETERS).join(", ");
    throw mistake(`has the unknown parameter "${name}". Use ${names}, ${OR_CLIENT}`);
  }
  const [expected, form, read] = PARAMETERS[name]!;
  if (!form.test(text)) throw mistake(`has a parameter "${name}" that is not ${expected}.`);
  const [earlier, value] = [address[name], read(text)];
  const namesCertificates = name === "tls" && earlier === true && value !== false;
  if (earlier !== undefined && earlier !== value && !namesCertificates) {
    throw mistake(`gives "${name}" twice, with different values. Remove one of them.`);
  }
  address[name] = value;
}
