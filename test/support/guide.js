import jwt from "jsonwebtoken";
import { afterTest } from "./cleanup.js";
import { launchSource } from "./processes.js";

const JWT_SECRET = "a test's secret";

export const tokenOf = (sub, options) =>
  jwt.sign(typeof sub === "string" ? { sub } : sub, JWT_SECRET, options);
export const bearer = (sub, options) => ({ authorization: `Bearer ${tokenOf(sub, options)}` });

export function launchGuide(file, env) {
  const server = launchSource(`examples/guide/${file}`, { env: { PORT: "0", JWT_SECRET, ...env } });
  afterTest(server.kill);
  return server;
}

/** One of the guide's servers, on a Redis of the test's. */
export async function startGuide(file, redis) {
  const server = launchGuide(file, { REDIS_URL: redis.url });
  const [, url] = await server.prints(/Ready at (\S+)\n/);
  return { ...server, url };
}
