// A replay skips the resolver, and so any cache hint that it sets.
import { ApolloServer } from "@apollo/server";
import { LocalLockStore } from "graphql-debounce-directive";
import { REPLAY, appOf, schemaOf } from "../support/app.js";
import { afterTest } from "../support/cleanup.js";

async function headersOfTwoCalls(scope) {
  const sdl = `enum CacheControlScope { PUBLIC PRIVATE }
    directive @cacheControl(maxAge: Int, scope: CacheControlScope) on FIELD_DEFINITION
    type Query { balance: Int @cacheControl(maxAge: 60 ${scope}) @debounce(prefix: "b", ${REPLAY}) }`;
  const balance = (_source, _args, _context, info) => {
    info.cacheControl.setCacheHint({ scope: "PRIVATE" });
    return 5;
  };
  const stores = { REDIS: new LocalLockStore() };
  const { schema } = appOf(schemaOf(sdl, { Query: { balance } }), { stores });
  const server = new ApolloServer({ schema });
  afterTest(() => server.stop());
  const call = async () => {
    const contextValue = { user: "alice" };
    const { http } = await server.executeOperation({ query: "{ balance }" }, { contextValue });
    return http.headers.get("cache-control");
  };
  return { first: await call(), replay: await call() };
}

test.each(["", "scope: PRIVATE"])("a replay is never cached (%s)", async (scope) => {
  expect(await headersOfTwoCalls(scope)).toEqual({
    first: "max-age=60, private",
    replay: "no-store",
  });
});
