import { createHash, randomBytes } from "node:crypto";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { outcome } from "../support/app.js";
import { query } from "../support/http.js";
import { until } from "../support/wait.js";
import { serveForAll } from "./launch.js";

// More than the buffers of a socket and its streams hold, so a server that stops reading would hang.
const LARGE = randomBytes(16 * 2 ** 20);
const SMALL = randomBytes(100);
const checksumOf = (bytes) => createHash("sha256").update(bytes).digest("hex");
const documentOf = (bytes) => expect.stringMatching(`^document \\d+: ${checksumOf(bytes)}$`);

describe.each([
  ["Yoga's files", "yoga-uploads"],
  ["graphql-upload", "graphql-upload"],
])("with %s", (_name, recipe) => {
  const folder = mkdtempSync(join(tmpdir(), "debounce-uploads-"));
  const host = serveForAll(recipe, { TMPDIR: folder });
  afterAll(() => rmSync(folder, { recursive: true }));
  const saved = async () => outcome(await query(host.url, "{ saved }"));

  /** `files` has the bytes for each place in the variables. */
  async function upload(key, operations, files) {
    const body = new FormData();
    body.set("operations", JSON.stringify(operations));
    const places = Object.keys(files).map((place) => [`variables.${place}`]);
    body.set("map", JSON.stringify({ ...places }));
    Object.values(files).forEach((bytes, index) => body.set(index, new Blob([bytes]), "scan.pdf"));
    const headers = {
      authorization: "alice",
      ...(key && { "idempotency-key": key }),
      "apollo-require-preflight": "true",
    };
    return outcome(await (await fetch(host.url, { method: "POST", headers, body })).json());
  }

  function attach(key, bytes, { field = "attach", checksum = checksumOf(bytes) } = {}) {
    const source = `mutation ($file: Upload!) { ${field}(file: $file, checksum: "${checksum}") }`;
    return upload(key, { query: source, variables: { file: null } }, { file: bytes });
  }

  test("a retry is replayed without reading its large file, and the server goes on", async () => {
    const first = await attach("large", LARGE);
    expect(first).toEqual(documentOf(LARGE));
    const before = await saved();
    for (let retry = 0; retry < 3; retry++) expect(await attach("large", LARGE)).toBe(first);
    expect(await saved()).toBe(before);

    expect(await attach("after large", LARGE)).toEqual(documentOf(LARGE));
    await until(() => readdirSync(folder).length === 0);
    expect(host.output()).not.toMatch(/Error|Mutation\.attach:/);
  });

  test("a double click saves the file once", async () => {
    const before = await saved();
    const [first, second] = await Promise.all([attach("click", LARGE), attach("click", LARGE)]);
    expect(first).toEqual(documentOf(LARGE));
    expect(second).toBe(first);
    expect(await saved()).toBe(before + 1);
  });

  test("with no idempotency key, another file is saved and the same one is replayed", async () => {
    const first = await attach(undefined, SMALL);
    expect(first).toEqual(documentOf(SMALL));
    const other = randomBytes(100);
    expect(await attach(undefined, other)).toEqual(documentOf(other));
    expect(await attach(undefined, SMALL)).toBe(first);
  });

  test("files in a list of inputs can be ignored, while their captions still count", async () => {
    const publish = (...captions) =>
      upload(
        "album",
        {
          query: "mutation ($album: Album!) { publish(album: $album) }",
          variables: {
            album: { title: "Oslo", pages: captions.map((caption) => ({ caption, file: null })) },
          },
        },
        { "album.pages.0.file": LARGE, "album.pages.1.file": SMALL },
      );
    const first = await publish("harbour", "park");
    expect(first).toEqual([documentOf(LARGE), documentOf(SMALL)]);
    expect(await publish("harbour", "park")).toEqual(first);
    expect(await publish("harbour", "castle")).toBe("IDEMPOTENCY_KEY_MISMATCH");
  });

  test("only the checksum tells another file from a retry", async () => {
    const first = await attach("other", SMALL);
    const other = randomBytes(100);
    expect(await attach("other", other)).toBe("IDEMPOTENCY_KEY_MISMATCH");
    expect(await attach("other", other, { checksum: checksumOf(SMALL) })).toBe(first);
  });

  test("without ignoreArgs, a retry is refused and the warning names that cure", async () => {
    const field = "attachUncured";
    expect(await attach("uncured", SMALL, { field })).toEqual(documentOf(SMALL));
    expect(await attach("uncured", SMALL, { field })).toBe("COMPLETED");
    const [warning] = await host.prints(/DebounceWarning: .*Mutation\.attachUncured.*\n/);
    expect(warning).toContain("ignoreArgs");
  });
});
