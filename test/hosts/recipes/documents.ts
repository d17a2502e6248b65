// What the recipes with uploads have in common.
import { createHash } from "node:crypto";
import { debounceDirectiveTypeDefs } from "graphql-debounce-directive";

export const typeDefs = `${debounceDirectiveTypeDefs}
  scalar Upload
  input Album { title: String!, pages: [Page!]! }
  input Page { caption: String!, file: Upload! }
  type Query { saved: Int }
  type Mutation {
    attach(file: Upload!, checksum: String!): String
      @debounce(prefix: "attach", keyArgs: ["*"], ignoreArgs: ["file"], windowMs: 60000, replay: true)
    publish(album: Album!): [String]
      @debounce(prefix: "album", replay: true, windowMs: 60000, ignoreArgs: ["album.pages.file"])
    attachUncured(file: Upload!, checksum: String!): String
      @debounce(prefix: "attach", replay: true, windowMs: 60000)
  }`;

/** `open` gives the bytes of what the server passes for an upload. */
export function resolversFor<File>(open: (file: File) => Promise<AsyncIterable<Uint8Array>>) {
  let saved = 0;
  async function save(file: File) {
    const hash = createHash("sha256");
    for await (const chunk of await open(file)) hash.update(chunk);
    return `document ${++saved}: ${hash.digest("hex")}`;
  }
  const attach = (_: unknown, { file }: { file: File }) => save(file);
  const publish = (_: unknown, { album }: { album: { pages: { file: File }[] } }) =>
    Promise.all(album.pages.map(({ file }) => save(file)));
  return { Query: { saved: () => saved }, Mutation: { attach, attachUncured: attach, publish } };
}
