import { post } from "../support/http.js";
import { serveForAll } from "./launch.js";

const host = serveForAll("replayed-header");

async function send(authorization, fields) {
  const response = await post(host.url, `mutation { ${fields} }`, { authorization });
  const { data } = await response.json();
  return { data, mark: response.headers.get("Idempotent-Replayed"), headers: response.headers };
}

test("only a replay has the header", async () => {
  const first = await send("alice", "pay(cents: 5)");
  expect(first.mark).toBe(null);
  expect(await send("alice", "pay(cents: 5)")).toMatchObject({ data: first.data, mark: "true" });
  expect((await send("alice", "pay(cents: 7)")).mark).toBe(null);
  expect((await send("bob", "pay(cents: 5)")).mark).toBe(null);
});

test("of a double click, only the call that waited has it", async () => {
  const first = send("carol", "pay(cents: 0)");
  await host.prints(/paused carol/);
  const second = send("carol", "pay(cents: 0)");
  await host.prints(/request from carol[^]*request from carol/);
  host.resume();
  expect((await first).mark).toBe(null);
  expect((await second).mark).toBe("true");
});

test("one replayed field marks the response, and CORS exposes the header", async () => {
  await send("dave", "pay(cents: 5)");
  const { mark, headers } = await send("dave", "a: pay(cents: 5) b: pay(cents: 7)");
  expect(mark).toBe("true");
  expect(headers.get("Access-Control-Expose-Headers")).toBe("Idempotent-Replayed");
});
