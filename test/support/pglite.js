import { spawn } from "node:child_process";
import { once } from "node:events";
import { QUICK_WASM } from "./processes.js";

// PGlite loads itself with import(), which jest's sandbox forbids. In a thread it can crash Node 24,
// so it runs in a process.
const HOST = `
  const db = new (require("@electric-sql/pglite").PGlite)();
  process.on("disconnect", () => process.exit());
  process.on("message", async ({ id, sql, values }) =>
    process.send([id, await db.query(sql, values).catch((error) => ({ error: error.message }))]));`;

/** Gives the tests of one file a database with one connection, and answers with its `query`. */
export function usePglite(createTables) {
  const answers = [];
  let host;
  async function query(sql, values) {
    const result = await new Promise((resolve) =>
      host.send({ id: answers.push(resolve) - 1, sql, values }),
    );
    if (result.error) throw new Error(result.error);
    return result;
  }
  beforeAll(async () => {
    const options = { stdio: ["ignore", "inherit", "inherit", "ipc"], serialization: "advanced" };
    host = spawn(process.execPath, [QUICK_WASM, "-e", HOST], options);
    host.on("message", ([id, result]) => answers[id](result));
    for (const sql of createTables) await query(sql);
  }, 120_000);
  afterAll(() => host.kill() && once(host, "exit"));
  return query;
}
