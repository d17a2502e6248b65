import { once } from "node:events";
import { setFlagsFromString } from "node:v8";
import { MessageChannel, Worker } from "node:worker_threads";
import { QUICK_WASM } from "./processes.js";

// PGlite loads itself with import(), which jest's sandbox forbids, so it runs in a thread.
const HOST = `
  const db = new (require("@electric-sql/pglite").PGlite)();
  require("node:worker_threads").parentPort.on("message", async ({ sql, values, port }) =>
    port.postMessage(await db.query(sql, values).catch((error) => ({ error: error.message }))));`;

/** Gives the tests of one file a database with one connection, and answers with its `query`. */
export function usePglite(createTables) {
  let thread;
  async function query(sql, values) {
    const { port1, port2 } = new MessageChannel();
    thread.postMessage({ sql, values, port: port2 }, [port2]);
    const [result] = await once(port1, "message");
    port1.close();
    if (result.error) throw new Error(result.error);
    return result;
  }
  beforeAll(async () => {
    setFlagsFromString(QUICK_WASM);
    thread = new Worker(HOST, { eval: true });
    for (const sql of createTables) await query(sql);
  }, 120_000);
  afterAll(() => thread.terminate());
  return query;
}
