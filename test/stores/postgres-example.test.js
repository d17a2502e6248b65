import { once } from "node:events";
import { MessageChannel, Worker } from "node:worker_threads";
import { CREATE_TABLE, postgresStore } from "../../examples/postgres-store.js";
import { storeContract } from "./contract.js";

// PGlite loads itself with import(), which jest's sandbox forbids, so it runs in a thread.
const HOST = `
  const db = new (require("@electric-sql/pglite").PGlite)();
  require("node:worker_threads").parentPort.on("message", async ({ sql, values, port }) =>
    port.postMessage(await db.query(sql, values).catch((error) => ({ error: error.message }))));`;

let thread;
async function query(sql, values) {
  const { port1, port2 } = new MessageChannel();
  thread.postMessage({ sql, values, port: port2 }, [port2]);
  const [result] = await once(port1, "message");
  port1.close();
  if (result.error) throw new Error(result.error);
  return result;
}

beforeAll(() => {
  thread = new Worker(HOST, { eval: true });
  return query(CREATE_TABLE);
});
beforeEach(() => query("DELETE FROM locks"));
afterAll(() => thread.terminate());

storeContract(() => postgresStore({ query }));
